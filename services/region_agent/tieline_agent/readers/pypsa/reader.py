"""Read a PyPSA network with its time series: netCDF, or a folder of CSV files."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tieline.errors import InputError
from tieline.messages.grid import Forecast, Network
from tieline_agent.readers.apart import Source, apart, passing_on_warnings
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.pypsa.conversion import Conversion
from tieline_agent.readers.pypsa.folder import fill
from tieline_agent.readers.pypsa.parts import Extras

MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02")

Model = tuple[Network, Forecast | None]


def read_netcdf(data: bytes, name: str, dialect: Dialect = PLAIN) -> Model:
    return apart(Source("netCDF file", "pypsa", "pypsa"), name, from_netcdf, data, dialect)


def read_csv_files(files: Mapping[str, bytes], name: str, dialect: Dialect = PLAIN) -> Model:
    """From a CSV folder's files, by their names."""
    return apart(Source("PyPSA folder", "pypsa", "pypsa"), name, from_csv_files, files, dialect)


def from_csv_files(name: str, files: Mapping[str, bytes], dialect: Dialect = PLAIN) -> Model:
    """In this process, with whatever errors the library raises."""
    model, extras = _empty_model(), Extras(from_files=True)
    with passing_on_warnings("PyPSA", extras.notes):
        fill(model, files, dialect, extras)
    return Conversion(name, model, dialect, extras).result()


def from_netcdf(name: str, data: bytes, dialect: Dialect = PLAIN) -> Model:
    """Likewise."""
    import xarray

    model, extras = _empty_model(), Extras()
    with tempfile.TemporaryDirectory(prefix="tieline-") as folder:
        (path := Path(folder) / "network.nc").write_bytes(data)
        dataset = xarray.load_dataset(path)
    if "buses_i" not in dataset.variables:
        raise InputError.at(name, "it has no buses, so it is no PyPSA network")
    curves = [str(one) for one in dataset.variables if "_pw_" in str(one)]
    for curve in (one for one in curves if one in dataset.data_vars):
        parts, _, attribute = curve.partition("_pw_")
        for part in dataset[f"{curve}_i"].values:
            points = dataset[curve].sel({f"{curve}_i": part}).to_pandas().dropna()
            extras.curves[parts, attribute, str(part)] = points.to_dict("list")
    with passing_on_warnings("PyPSA", extras.notes):
        model.import_from_netcdf(dataset.drop_vars(curves))  # Before 1.4, it trips over them.
    return Conversion(name, model, dialect, extras).result()


def _empty_model() -> Any:
    import pypsa

    pypsa.options.general.allow_network_requests = False  # It would ask for its latest version.
    return pypsa.Network()
