"""From bytes to text, and from text to numbers. Every reader of a text format starts here."""

import codecs

from tieline.errors import InputError

DECIMAL = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
"""A number with a decimal point. Python's `float` takes more: `1_0`, `nan`, other scripts."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"MATLAB 5.0 MAT": "a MATLAB .mat file, which is not read; save the case as a .m file",
    b"MATLAB 7.3 MAT": "a MATLAB .mat file, which is not read; save the case as a .m file",
    b"PK\x03\x04": "a workbook or a zip archive, which is not read; save tables as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook, which is not read; save tables as CSV",
    b"\x89HDF": "a netCDF or HDF5 file, which is not read",
    b"CDF\x01": "a netCDF file, which is not read",
    b"\x1f\x8b": "a gzip archive; unpack it first",
}


def decode(data: bytes, name: str, *, lenient: bool = False) -> str:
    """The text, with Unix line ends. It is UTF-8 unless a byte-order mark says otherwise.

    `lenient` replaces bytes of other encodings, for formats where they cannot change the meaning.
    """
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError.at(name, f"this is {what}")
    encoding = next((known for mark, known in _MARKS if data.startswith(mark)), "utf-8")
    try:
        text = data.decode(encoding, "replace" if lenient else "strict").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        cause = f"the text is not valid {encoding.upper()}; save the file as UTF-8"
        raise InputError.at(f"{name}, line {line}", cause) from None
    if "\0" in text:
        cause = "the file is binary, or UTF-16 with no byte-order mark; save it as UTF-8 text"
        raise InputError.at(name, cause)
    if not text.strip():
        raise InputError.at(name, "the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")
