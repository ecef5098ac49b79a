"""Run another project's reader in a process of its own.

A damaged file can crash or hang their compiled code, or make it ask for all memory. Their imports
are also too heavy for a service, and start threads, which a command that forks must not have.
"""

import logging
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import TypeVar

from tieline.errors import InputError
from tieline_agent.names import quoted
from tieline_agent.readers.faults import faults_at

Result = TypeVar("Result")

TIMEOUT_S = 300
MEMORY_BYTES = 8 << 30


def apart(what: str, name: str, read: Callable[..., Result], *arguments: object) -> Result:
    """`read(name, *arguments)`, where every failure is an InputError at the file's `name`."""
    command, job = (
        [sys.executable, "-P", "-m", __name__],
        pickle.dumps((what, name, read, arguments)),
    )
    try:
        done = subprocess.run(command, input=job, capture_output=True, timeout=TIMEOUT_S)
    except subprocess.TimeoutExpired:
        raise InputError.at(name, f"it could not be read within {TIMEOUT_S} s") from None
    if done.returncode:
        raise InputError.at(name, f"this {what} is damaged: it crashed the library that reads it")
    if isinstance(result := pickle.loads(done.stdout), InputError):
        raise result
    return result


def _attempt(
    what: str, name: str, read: Callable[..., object], arguments: tuple[object, ...]
) -> object:
    try:
        with faults_at(name):
            return read(name, *arguments)
    except InputError as error:
        return error
    except ModuleNotFoundError as error:
        cause = f"reading it needs {error.name}; install Tieline with its extra of that name"
        return InputError.at(name, cause)
    except Exception as error:
        cause = f"{type(error).__name__}: {quoted(str(error))}"
        return InputError.at(
            name, f"this {what} is damaged, or of a form that is not read ({cause})"
        )


def _main() -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    logging.disable()
    warnings.simplefilter("ignore")
    with redirect_stdout(sys.stderr):
        result = _attempt(*pickle.load(sys.stdin.buffer))
    pickle.dump(result, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
