"""What `import tieline` offers, and what it does not load."""

import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import tieline
from tieline.moved import MOVED

ROOT = Path(__file__).parents[2]


def printed(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_importing_it_loads_no_library():
    loaded = printed("import sys, tieline; print(*sys.modules)")
    assert [name for name in loaded if name.startswith("tieline_")] == []
    assert not {"numpy", "pandas", "pydantic", "httpx"} & set(loaded)


@pytest.mark.parametrize("service", ["tieline_agent", "tieline_coordinator"])
def test_a_service_loads_none_of_it(service):
    loaded = printed(f"import sys, tieline_cli.main, {service}.app; print(*sys.modules)")
    assert not {"tieline_study", "pandas", "plotly", "ortools"} & set(loaded)


def test_the_page_describes_the_whole_public_surface():
    page = (ROOT / "docs/reference/python.md").read_text()
    members = [name for kind in (tieline.Case, tieline.Result) for name in dir(kind)]
    for name in (*tieline.__all__, *tieline.examples.__all__, *members):
        assert name.startswith("_") or re.search(rf"`(\w+\.)*{name}\b", page), name
    assert dir(tieline) == sorted(tieline.__all__)
    assert all(getattr(tieline, name) for name in tieline.__all__)
    with pytest.raises(AttributeError):
        tieline.shedule  # noqa: B018


def test_the_pages_examples_run(tmp_path, monkeypatch):
    """The last needs an operator's folder, and is run with the tests of `tieline region`."""
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/guides/studies.md").read_text()
    exec("".join(re.findall(r"^```python\n(.*?)^```$", page, re.DOTALL | re.MULTILINE)[:-1]), {})
    assert (tmp_path / "out/report.html").exists()


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_module_itself(old):
    assert import_module(old) is import_module(MOVED[old])


@pytest.mark.parametrize("name", ["region", "checker", "sampling", "verify"])
def test_an_old_package_gives_its_modules(name):
    found = {}
    exec(f"from tieline_agent.security import {name}", found)
    assert found[name] is import_module(MOVED[f"tieline_agent.security.{name}"])


def test_an_old_path_works_as_the_first_import():
    code = """
from tieline_agent.security.verify import verify
from tieline_agent.security import SecurityRegion
import tieline_agent.security
from tieline.examples import demo
print(tieline_agent.security.SecurityRegion is SecurityRegion, callable(verify), callable(demo))
"""
    assert printed(code) == ["True"] * 3
