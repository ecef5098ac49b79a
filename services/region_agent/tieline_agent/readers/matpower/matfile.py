"""Read the fields of a case from a MATLAB .mat file."""

import io
from typing import Any

import numpy as np

from tieline.errors import InputError
from tieline_agent.readers.apart import Source, apart
from tieline_agent.readers.matpower.constants import Given, Row

MARK = b"MATLAB "


def read_fields(data: bytes, name: str) -> dict[str, Given]:
    """Those of the file's one struct with `bus`, or else the file's own variables."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError.at(name, "version 7.3 of .mat is not read; save it with the option -v7")
    return apart(Source(".mat file", "scipy", ""), name, _fields, data)


def _fields(name: str, data: bytes) -> dict[str, Given]:
    from scipy.io import loadmat

    variables = {key: value for key, value in loadmat(io.BytesIO(data)).items() if key[0] != "_"}
    cases = {key: value for key, value in variables.items() if "bus" in (value.dtype.names or ())}
    if sum(case.size for case in cases.values()) > 1:
        raise InputError.at(name, f"it holds more than one case ({', '.join(cases)}); save one")
    for case in cases.values():
        variables = {key: case.flat[0][key] for key in case.dtype.names}
    return {key: _given(name, f"mpc.{key}", value) for key, value in variables.items()}


def _given(name: str, label: str, value: Any) -> Given:
    place, value = f"{name} ({label})", value.toarray() if hasattr(value, "toarray") else value
    if value.dtype.kind in "fiub" and value.ndim == 2:
        rows = enumerate(value.astype(float).tolist() if value.size else [], start=1)
        return Given(place, [Row(f"{name} ({label} row {at})", row) for at, row in rows])
    if value.dtype.kind == "O" and value.ndim == 2 and value.size:
        cells = value[0] if len(value) == 1 else value[:, 0]
        return Given(place, labels=["".join(map(str, np.ravel(cell)[:1])) for cell in cells])
    return Given(
        place, labels=list(map(str, value.flat)) if value.dtype.kind == "U" else ["?"][: value.size]
    )
