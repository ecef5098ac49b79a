"""The example notebook, in a real Jupyter kernel with its running event loop."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

pytestmark = pytest.mark.slow

NOTEBOOK = Path(__file__).parents[3] / "examples/what_is_a_tie_worth.ipynb"


def test_the_notebook_runs_and_shows_only_what_it_asks_for(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    check = """
import asyncio
assert asyncio.get_running_loop()
assert extra_mwh[100] > 10 * extra_mwh[300] > 100 * abs(extra_mwh[600]), "as its text says"
"""
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [one.text for one in outputs if one.output_type == "stream"] == []
    pages = " ".join(one.data.get("text/html", "") for one in outputs)
    assert "Case of 3 regions and 5 ties" in pages and "Secure schedule" in pages
    assert sum("application/vnd.plotly.v1+json" in one.data for one in outputs) == 3
    assert (tmp_path / "out/rts/summary.json").exists()
