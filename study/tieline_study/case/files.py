"""Read and write the files of study folders, with errors that name the path."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from tieline.errors import InputError
from tieline.messages.grid import Forecast
from tieline.messages.horizon import Horizon
from tieline.spreadsheet import as_csv, as_time
from tieline_agent.readers.tables.headings import heading_for
from tieline_agent.readers.tables.time_headings import TIME


@contextmanager
def explained(path: Path, action: str) -> Iterator[None]:
    """Turn the block's OSError into an InputError."""
    try:
        yield
    except OSError as error:
        raise InputError.at(str(path), f"it cannot be {action}: {error.strerror}") from None


def read_file(path: Path) -> tuple[bytes, str]:
    """The data and the file name, as the readers take them."""
    with explained(path, "read"):
        return path.read_bytes(), path.name


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 with Unix line ends, making the folder if need be."""
    with explained(path, "written"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="")


def write_table(path: Path, rows: Iterable[Sequence[str | float]]) -> None:
    """Write CSV in which text stays text in a spreadsheet, and numbers keep every digit."""
    write_text(path, as_csv(rows))


def write_series(path: Path, horizon: Horizon, columns: Mapping[str, Sequence[float]]) -> None:
    """Write `time`, then the columns."""
    times = [as_time(time) for time in horizon.times]
    values = ([float(value) + 0.0 for value in column] for column in columns.values())
    write_table(path, [[TIME, *columns], *zip(times, *values, strict=True)])


def write_forecast(folder: Path, forecast: Forecast) -> None:
    """Write load.csv, renewables.csv and, if there is any inflow, inflow.csv."""
    horizon = forecast.horizon
    if horizon.periods == 1 and horizon.period_hours != 1:
        raise InputError.at(str(folder), "in a CSV file, a single period must last an hour")
    tables = {"load": forecast.load_mw, "renewables": forecast.available_mw}
    if forecast.inflow_mw or (folder / "inflow.csv").exists():
        tables["inflow"] = forecast.inflow_mw
    for name, columns in tables.items():
        headed = {heading_for(one): mw for one, mw in columns.items()}
        write_series(folder / f"{name}.csv", horizon, headed)
