import sys
from datetime import date

import pytest

from tests.support.command import Ended
from tieline_cli.main import main
from tieline_study.case.writer import write_case
from tieline_study.samples.demo import demo_case
from tieline_study.samples.rts_gmlc import write_rts_gmlc


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    """Calls the entry point in this process, which saves the imports. It must start no service."""

    def calling(*arguments):
        monkeypatch.setattr(sys, "argv", ["tieline", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return Ended(ending.value.code, *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    return calling


@pytest.fixture
def demo_folder(tmp_path):
    write_case(demo_case(), tmp_path / "case")
    return tmp_path / "case"


@pytest.fixture(scope="session")
def long_case(tmp_path_factory):
    """A case whose run lasts long enough to be interrupted."""
    folder = tmp_path_factory.mktemp("long")
    write_rts_gmlc(date(2020, 3, 11), folder, minutes=15)
    return folder
