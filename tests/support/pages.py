"""What a page shows."""


def rows(page, table):
    page.locator(f"#{table} tbody tr").first.wait_for()
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator(f"#{table} tbody tr").evaluate_all(cells)


def traces(page, chart):
    """By name, as Plotly was given them."""
    page.locator(f"#{chart} .main-svg").first.wait_for()
    return {one["name"]: one for one in page.locator(f"#{chart}").evaluate("node => node.data")}


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
