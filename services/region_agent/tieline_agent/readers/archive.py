"""Unpack a zip archive in memory, within limits."""

import io
import zipfile
import zlib
from pathlib import PurePosixPath

from tieline.errors import InputError
from tieline.limits import MAX_ARCHIVE_BYTES, MAX_ARCHIVE_FILES
from tieline_agent.names import quoted

MARK = b"PK\x03\x04"
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
"""Python unpacks the others with no bound on the memory that one step takes."""


def unpacked(data: bytes, name: str) -> dict[str, bytes]:
    """By name, without their folders. Archives in it are unpacked too, as CGMES nests them."""
    files: dict[str, bytes] = {}
    try:
        _unpack(data, name, files, _Budget(name), nested=False)
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError):
        raise InputError.at(
            name, "the zip archive is cut short or damaged; pack it again"
        ) from None
    return files


class _Budget:
    def __init__(self, name: str) -> None:
        self._name, self._bytes, self._files = name, 0, 0

    def spend(self, entries: list[zipfile.ZipInfo]) -> None:
        self._bytes += sum(one.file_size for one in entries)
        self._files += len(entries)
        if self._bytes > MAX_ARCHIVE_BYTES:
            raise InputError.at(
                self._name, f"it unpacks to more than {MAX_ARCHIVE_BYTES >> 30} GiB"
            )
        if self._files > MAX_ARCHIVE_FILES:
            raise InputError.at(self._name, f"it holds more than {MAX_ARCHIVE_FILES:,} files")


def _unpack(data: bytes, name: str, files: dict[str, bytes], budget: _Budget, nested: bool) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        budget.spend(archive.infolist())
        for entry in archive.infolist():
            own = PurePosixPath(entry.filename.replace("\\", "/")).name
            if entry.is_dir() or not own or own.startswith("."):
                continue
            if entry.flag_bits & 1 or entry.compress_type not in _METHODS:
                cause = f"{quoted(own)} has a password or an unusual compression"
                raise InputError.at(name, f"{cause}; pack it as a plain zip archive")
            with archive.open(entry) as file:
                content = file.read(entry.file_size + 1)
            if not own.lower().endswith(".zip"):
                if files.setdefault(own, content) != content:
                    cause = f"the archive holds more than one network, each with {quoted(own)}"
                    raise InputError.at(name, f"{cause}; keep one folder")
            elif nested:
                raise InputError.at(name, "its archives are nested more than once; unpack them")
            else:
                _unpack(content, name, files, budget, nested=True)
