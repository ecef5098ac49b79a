"""From bytes to text. Every reader of a text format starts here."""

import codecs
import re

from tieline.errors import InputError
from tieline_agent.names import tidy

DECIMAL = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
"""A number with a decimal point. Python's `float` takes more: `1_0`, `nan`, other scripts."""

UNDECODED = re.compile("[\udc80-\udcff]")
"""What `decode_table` leaves in place of a byte of an unknown code page."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = {
    b"MATLAB 5.0 MAT": "a MATLAB .mat file, which is not read here",
    b"MATLAB 7.3 MAT": "a MATLAB .mat file, which is not read here",
    b"PK\x03\x04": "a workbook or a zip archive, which is not read here",
    b"\xd0\xcf\x11\xe0": "an .xls or a password-protected workbook; save it as plain .xlsx or CSV",
    b"\x89HDF": "a netCDF or HDF5 file, which is not read here",
    b"CDF\x01": "a netCDF file, which is not read here",
    b"\x1f\x8b": "a gzip archive; unpack it first",
}
_SPACE_IN_NUMBER = re.compile("(?<=[0-9])\udca0(?=[0-9,;\t\n])")
"""Every Windows code page from 1250 to 1258 has its non-breaking space at this byte."""


def decode(data: bytes, name: str, *, lenient: bool = False) -> str:
    """The text, with Unix line ends. It is UTF-8 unless it shows itself as UTF-16 or UTF-32.

    `lenient` replaces bytes of other encodings, for formats where they cannot change the meaning.
    """
    return _decoded(data, name, _shown(data) or "utf-8", "replace" if lenient else "strict")


def decode_table(data: bytes, name: str, encoding: str | None) -> str:
    """The same, with `encoding` for text that is not Unicode. Without it, see `UNDECODED`."""
    if shown := _shown(data):
        return _decoded(data, name, shown, "strict")
    text = _decoded(data, name, "utf-8", "surrogateescape")
    if text.isascii() or not UNDECODED.search(text):
        return text
    return _decoded(data, name, encoding, "strict") if encoding else _SPACE_IN_NUMBER.sub(" ", text)


def folded(text: str) -> str:
    """A heading in lower case, with one space for each run of spaces and punctuation."""
    return " ".join(re.findall(r"[^\W_]+|%", tidy(text).casefold()))


def _shown(data: bytes) -> str | None:
    """Digits and separators in UTF-16 put zeros in every other byte, mark or no mark."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(min(len(data), 4096) // 8, 8 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decoded(data: bytes, name: str, encoding: str, errors: str) -> str:
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError.at(name, f"this is {what}")
    try:
        text = data.decode(encoding, errors).lstrip("\ufeff")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cause = f"the text is not valid {encoding.upper()}; save the file as UTF-8"
        raise InputError.at(f"{name}, line {line}", cause) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        cause = f"the file is binary, or has a NUL character in line {line}; save it as UTF-8 text"
        raise InputError.at(name, cause)
    if not text.strip():
        raise InputError.at(name, "the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")
