"""The system's Chromium. Any error in a page, or request to another host, fails the test."""

import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright  # Some test environments lack it.

    expect.set_options(timeout=60_000)  # Only turns a hang into a failure.
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("install Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Opens an address in a new page, whose `complaints` a test may take out if it expects them."""
    pages = []

    def visiting(address, width=1280, scheme="light"):
        size = {"width": width, "height": 800}
        page = browser.new_page(viewport=size, timezone_id="Europe/Berlin", color_scheme=scheme)
        page.complaints = []

        def requested(request):
            if not request.url.startswith((address, "blob:", "data:")):
                page.complaints.append(request.url)

        page.on("request", requested)
        page.on("pageerror", lambda error: page.complaints.append(error.message))
        page.on("console", lambda one: one.type == "error" and page.complaints.append(one.text))
        page.goto(address)
        pages.append(page)
        return page

    yield visiting
    for page in pages:
        complaints = list(page.complaints)
        page.close()
        assert complaints == []
