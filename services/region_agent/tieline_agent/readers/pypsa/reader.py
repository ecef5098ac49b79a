"""Read a PyPSA network with its time series: netCDF, or a folder of CSV files, zipped or not."""

import io
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from tieline.errors import InputError
from tieline.messages.grid import Forecast, Network
from tieline_agent.readers.apart import apart
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.pypsa.conversion import Conversion

_ZIP, _NETCDF = b"PK\x03\x04", "network.nc"
MARKS = (_ZIP, b"\x89HDF", b"CDF\x01", b"CDF\x02")
_MOST_UNPACKED_BYTES = 2 << 30

Model = tuple[Network, Forecast | None]


def read_pypsa(data: bytes, name: str, dialect: Dialect = PLAIN) -> Model:
    if data.startswith(_ZIP):
        return apart("zip archive", name, _unzip, data, dialect)
    return apart("netCDF file", name, convert, {_NETCDF: data}, dialect)


def read_pypsa_files(files: Mapping[str, bytes], name: str, dialect: Dialect = PLAIN) -> Model:
    """From a CSV folder's files, by their names."""
    return apart("PyPSA folder", name, convert, files, dialect)


def _unzip(name: str, data: bytes, dialect: Dialect) -> Model:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        tables = [one for one in archive.infolist() if one.filename.endswith(".csv")]
        if sum(one.file_size for one in tables) > _MOST_UNPACKED_BYTES:
            raise InputError.at(name, "it unpacks to more than 2 GiB")
        files = {
            PurePosixPath(one.filename.replace("\\", "/")).name: archive.read(one) for one in tables
        }
    if len(files) < len(tables):
        raise InputError.at(name, "the archive holds more than one network; keep one folder")
    return convert(name, files, dialect)


def convert(name: str, files: Mapping[str, bytes], dialect: Dialect = PLAIN) -> Model:
    """In this process, with whatever errors the library raises."""
    if not files.keys() & {_NETCDF, "buses.csv"}:
        raise InputError.at(name, "it has no buses.csv, so it is no PyPSA network")
    import pypsa

    pypsa.options.general.allow_network_requests = False  # It would ask for its latest version.
    model = pypsa.Network()
    with tempfile.TemporaryDirectory(prefix="tieline-") as folder:
        for file, data in files.items():
            (Path(folder) / file).write_bytes(data)
        if _NETCDF in files:
            model.import_from_netcdf(Path(folder) / _NETCDF)
        else:
            model.import_from_csv_folder(folder)
    if model.buses.empty:
        raise InputError.at(name, "it has no buses, so it is no PyPSA network")
    return Conversion(name, model, dialect).result()
