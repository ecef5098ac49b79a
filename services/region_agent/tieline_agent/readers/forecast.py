"""Read load.csv and renewables.csv."""

from tieline.errors import InputError
from tieline.messages.grid import Forecast
from tieline_agent.readers.faults import Faults, faults_at
from tieline_agent.readers.series import read_series


def read_forecast(load: tuple[bytes, str] | None, renewables: tuple[bytes, str] | None) -> Forecast:
    """Each file is (data, file name). Either may be left out; both must cover the same periods."""
    faults = Faults()
    horizons, fields = [], {}
    for field, file in (("load_mw", load), ("available_mw", renewables)):
        if file is not None:
            data, name = file
            with faults.gathering(name):
                series = read_series(data, name, signed=field == "load_mw")
                horizons.append((name, series.horizon))
                fields[field] = series.columns_mw
    faults.raise_any()
    if not horizons:
        raise InputError.at("forecast", "a load or a renewables file is needed to set the periods")
    (first, horizon), (last, other) = horizons[0], horizons[-1]
    if other != horizon:
        raise InputError.at(last, f"it has {other}, but {first} has {horizon}")
    with faults_at(" and ".join(name for name, _ in horizons)):
        return Forecast(horizon=horizon, **fields)
