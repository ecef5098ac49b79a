"""A study folder gives way to a new study, and nothing of the user's own is lost."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tieline.errors import InputError
from tieline_study.case.files import explained
from tieline_study.result.tables import clear_results
from tieline_study.scenarios.plots import ACCOMMODATION, TIMES
from tieline_study.scenarios.sources import COPIED
from tieline_study.scenarios.table import SUMMARY

KEPT = "scenarios"
RESULT = "result"
OPTIONAL = ("groups", "outages", "tie_ramps", "units", "contingencies", "storage", "inflow")
"""The further tables that a kept scenario may have."""


def kept_folder(folder: Path, number: int) -> Path:
    return folder / KEPT / f"{number:03}"


def refuse_inside(folder: Path, cases: Iterable[Path]) -> None:
    for case in cases:
        if case.resolve().is_relative_to((folder / KEPT).resolve()):
            raise InputError.at(str(case), f"a study in {folder} would replace it; change --out")


def clear_earlier(folder: Path) -> None:
    """Remove an earlier study's plots and scenarios, and nothing else."""
    with explained(folder, "used as a study folder"):
        folder.mkdir(parents=True, exist_ok=True)
        if (folder / KEPT).exists() and not (folder / SUMMARY).exists():
            raise InputError.at(str(folder / KEPT), "it is not from a study; change --out")
        for name in (ACCOMMODATION, TIMES):
            (folder / name).unlink(missing_ok=True)
        for kept in (folder / KEPT).glob("*/"):
            if kept.name.isdigit() and not kept.is_symlink():
                _clear_scenario(kept)


def _clear_scenario(kept: Path) -> None:
    clear_results(kept / RESULT)
    for name in (*COPIED, "load.csv", "renewables.csv", *(f"{stem}.csv" for stem in OPTIONAL)):
        (kept / name).unlink(missing_ok=True)
    for emptied in (kept / RESULT, kept):
        with suppress(OSError):
            emptied.rmdir()
