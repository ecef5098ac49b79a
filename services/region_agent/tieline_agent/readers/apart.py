"""Run another project's reader in a process of its own.

A damaged file can crash or hang their compiled code, or make it ask for all memory. Their imports
are also too heavy for a service, and start threads, which a command that forks must not have.
"""

import logging
import os
import pickle
import re
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from importlib.util import find_spec
from logging.handlers import BufferingHandler
from typing import NamedTuple, TypeVar

from tieline.errors import InputError
from tieline_agent.readers.faults import faults_at
from tieline_agent.readers.notes import Notes

Result = TypeVar("Result")

TIMEOUT_S = 300
MEMORY_BYTES = 8 << 30
_MOST_WARNINGS = 10
_ABOUT_CODE = re.compile(
    "numba|deprecat|release notes|future version|pandas|extra dependencies", re.I
)


class Source(NamedTuple):
    what: str
    """Such as `PyPSA folder`."""
    module: str
    extra: str


def apart(source: Source, name: str, read: Callable[..., Result], *arguments: object) -> Result:
    """`read(name, *arguments)`, where every failure is an InputError at the file's `name`."""
    if find_spec(source.module) is None:
        cause = f"reading a {source.what} needs {source.module}"
        raise InputError.at(name, f"{cause}; run: pip install 'tieline[{source.extra}]'")
    command, job = (
        [sys.executable, "-P", "-m", __name__],
        pickle.dumps((tuple(source), name, read, arguments)),
    )
    try:
        done = subprocess.run(command, input=job, capture_output=True, timeout=TIMEOUT_S)
    except subprocess.TimeoutExpired:
        raise InputError.at(name, f"it could not be read within {TIMEOUT_S} s") from None
    if done.returncode:
        raise unreadable(source, name)
    if isinstance(result := pickle.loads(done.stdout), InputError):
        raise result
    return result


def unreadable(source: Source, name: str) -> InputError:
    """Nothing says whether the file or the library is at fault."""
    library = f"{source.module} {version(source.module)}"
    cause = f"{library} could not read this {source.what}"
    return InputError.at(name, f"{cause}; check that it is whole, and that this version opens it")


@contextmanager
def passing_on_warnings(library: str, notes: Notes) -> Iterator[None]:
    """What the library warns of in the block becomes notes, unless it is about its own code."""
    logger, records = logging.getLogger(library.lower()), BufferingHandler(sys.maxsize)
    records.setLevel(logging.WARNING)
    logger.addHandler(records)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    finally:
        logger.removeHandler(records)
    texts = [str(one.message) for one in caught if one.category is UserWarning]
    texts += [record.getMessage() for record in records.buffer]
    about_data = (" ".join(text.split()) for text in texts if not _ABOUT_CODE.search(text))
    for text in list(dict.fromkeys(about_data))[:_MOST_WARNINGS]:
        notes.say(f"{library} warns: {text}")


def _attempt(
    source: tuple[str, str, str],
    name: str,
    read: Callable[..., object],
    arguments: tuple[object, ...],
) -> object:
    try:
        with faults_at(name):
            return read(name, *arguments)
    except InputError as error:
        return error
    except MemoryError:
        return InputError.at(name, f"reading it takes more than {MEMORY_BYTES >> 30} GiB")
    except Exception:
        return unreadable(Source(*source), name)


def _main() -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # Compiled code prints too.
        pickle.dump(_attempt(*pickle.load(sys.stdin.buffer)), answer)


if __name__ == "__main__":
    _main()
