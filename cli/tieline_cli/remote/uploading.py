"""Tell what an operator's files hold, and send them to its agent in the right order."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Unpack

from tieline.clients.operator import File, OperatorClient, TableOptions
from tieline.errors import InputError
from tieline.messages.horizon import Span
from tieline_agent.readers.dialect import Dialect
from tieline_cli.output.terminal import progress, warn

_WITH_NETWORK = ("network", "units", "storage")
_SERIES = ("load", "renewables", "inflow")
_LISTS = ("outages", "contingencies", "measurement")
KINDS = (*_WITH_NETWORK, "ties", *_SERIES, *_LISTS)
_NETWORK = re.compile(r"\.(m|mat|nc|zip|rawx?|ucte?|x?iidm|xml)")
_TABLE = (".csv", ".xlsx", ".json")


def by_kind(paths: Sequence[Path], kind: str | None) -> dict[str, Path]:
    """A folder stands for the files in it that have a kind's name."""
    if kind and (kind not in KINDS or len(paths) > 1):
        raise InputError.at("--as", f"give one file, and one of {', '.join(KINDS)}")
    found: dict[str, Path] = {}
    named = [(kind, paths[0])] if kind else [one for given in paths for one in _in(given)]
    for own, path in named:
        if found.setdefault(own, path) != path:
            raise InputError.at(str(path), f"{found[own]} holds the {own} too; upload one of them")
    if not found:
        raise InputError.at(str(paths[0]), f"it has no file named for any of {', '.join(KINDS)}")
    if "network" not in found and (table := found.get("units") or found.get("storage")):
        raise InputError.at(str(table), "this table belongs to the network; upload them together")
    return found


def _in(path: Path) -> Iterator[tuple[str, Path]]:
    if not path.exists():
        raise InputError.at(str(path), "there is no such file or folder")
    if kind := _kind_of(path):
        yield kind, path
    elif not path.is_dir():
        raise InputError.at(
            str(path),
            f"its name does not tell what it holds; give --as, with one of {', '.join(KINDS)}",
        )
    else:
        for one in sorted(path.glob("[!.~]*")):
            if kind := _kind_of(one):
                yield kind, one
            elif one.suffix.lower() in (".csv", ".xlsx", ".xls", ".ods", ".tsv"):
                warn(f"{one.name} is not uploaded, as an agent takes no table of that name")


def _kind_of(path: Path) -> str | None:
    if path.is_dir():
        return "network" if path.name == "network" or (path / "buses.csv").exists() else None
    if _NETWORK.fullmatch(ending := path.suffix.lower()):
        return "network"
    first_word = re.split("[^a-z]", path.name.lower())[0]
    return first_word if first_word in KINDS and ending in _TABLE else None


def upload(
    agent: OperatorClient, paths: dict[str, Path], dialect: Dialect, *, replace: bool, add: bool
) -> None:
    """Stops at the first upload that is refused, and says what is stored by then."""
    if add and "outages" not in paths:
        raise InputError.at("--add", "it is for a file of outages, and none is given")
    files, stored = {kind: _read(path) for kind, path in paths.items()}, list[str]()
    options = {key: one for key, one in vars(dialect).items() if one}
    for kinds, send in _steps(agent, files, replace, add):
        if not (names := [paths[kind].name for kind in kinds if kind in files]):
            continue
        progress(f"Uploading {', '.join(names)}")
        try:
            send(**options)
        except InputError as error:
            error.add_note(
                f"Only this was stored: {', '.join(stored)}" if stored else "Nothing was stored."
            )
            raise
        stored += names


def _steps(
    agent: OperatorClient, files: dict[str, File], replace: bool, add: bool
) -> Iterator[tuple[tuple[str, ...], Callable[..., object]]]:
    if "network" in files:
        tables = files.get("units"), files.get("storage")
        yield _WITH_NETWORK, partial(agent.upload_network, *files["network"], *tables)
    yield ("ties",), partial(agent.upload_border, *files.get("ties", ()))
    forecast = agent.upload_forecast if replace else agent.upload_forecast_update
    yield _SERIES, partial(forecast, *map(files.get, _SERIES))
    if "outages" in files:
        yield ("outages",), partial(_upload_outages, agent, files["outages"], add)
    yield ("contingencies",), partial(agent.upload_contingencies, *files.get("contingencies", ()))
    yield ("measurement",), partial(agent.upload_measurement, *files.get("measurement", ()))


def _upload_outages(
    agent: OperatorClient, file: File, add: bool, **options: Unpack[TableOptions]
) -> None:
    earlier = agent.outages()
    agent.upload_outages(*file, add=add, **options)
    kept = set(agent.outages())
    for one in (one for one in earlier if one not in kept):
        span = Span(start=one.start, end=one.end)
        warn(f"the outage of {one.element} from {span} is removed; --add keeps earlier outages")


def _read(path: Path) -> File:
    """A folder of PyPSA's or of CGMES files goes as a zip archive."""
    if not path.is_dir():
        return path.read_bytes(), path.name
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for one in sorted(path.glob("*")):
            if one.suffix.lower() in (".csv", ".xml", ".zip"):
                archive.writestr(one.name, one.read_bytes())
    return packed.getvalue(), f"{path.resolve().name}.zip"
