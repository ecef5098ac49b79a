"""Read one operator's folder, as `tieline split` writes it."""

from pathlib import Path

from tieline.errors import InputError
from tieline.messages.grid import Border, Forecast, Network
from tieline.messages.register import Register
from tieline_agent.readers.border import read_border
from tieline_agent.readers.document import read_document
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.forecast import read_forecast
from tieline_agent.readers.network import read_network

BORDER_FILES = ("ties.csv", "ties.json")


def read_folder(
    folder: Path, register: Path | None = None
) -> tuple[Network, Border, Forecast, Register]:
    """By default the register is the register.json in the folder, or else beside it."""
    if not folder.is_dir():
        raise InputError.at(str(folder), "there is no such folder")
    faults = Faults()
    with faults.gathering(str(folder)):
        network = read_network(*_one_of(folder, "network.m", "network.json"))
    with faults.gathering(str(folder)):
        border = read_border(*_one_of(folder, *BORDER_FILES))
    with faults.gathering(str(folder)):
        paths = folder / "load.csv", folder / "renewables.csv"
        forecast = read_forecast(*(_read(path) if path.exists() else None for path in paths))
    with faults.gathering(str(folder)):
        entries = read_document(Register, *_read(register or _find_register(folder)))
    faults.raise_any()
    return network, border, forecast, entries


def _find_register(folder: Path) -> Path:
    for place in (folder, folder.resolve().parent):
        if (place / "register.json").exists():
            return place / "register.json"
    cause = "the ties' ratings and reactances are needed: put register.json in it or beside it"
    raise InputError.at(str(folder), cause)


def _one_of(folder: Path, *names: str) -> tuple[bytes, str]:
    found = [folder / name for name in names if (folder / name).exists()]
    if len(found) != 1:
        raise InputError.at(str(folder), f"the folder needs exactly one of {' and '.join(names)}")
    return _read(found[0])


def _read(path: Path) -> tuple[bytes, str]:
    try:
        return path.read_bytes(), path.name
    except OSError as error:
        raise InputError.at(str(path), f"it cannot be read: {error.strerror}") from None
