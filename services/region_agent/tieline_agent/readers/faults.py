"""Gather the faults of an input, so that its author can mend them all in one go."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import ValidationError

from tieline.errors import Fault, InputError

MOST_FAULTS = 100
"""A file that is wrong throughout would otherwise give a fault for every cell."""


class Faults:
    """A growing list of faults."""

    def __init__(self) -> None:
        self._found: list[Fault] = []

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, place: str, cause: str) -> None:
        self._found.append(Fault(place, cause))

    @contextmanager
    def gathering(self, place: str) -> Iterator[None]:
        """Note the block's faults and carry on after it. Pydantic's are put down to `place`."""
        try:
            yield
        except InputError as error:
            self._found += error.faults
        except ValidationError as error:
            for detail in error.errors(include_url=False, include_context=False):
                field = ".".join(map(str, detail["loc"]))
                cause = detail["msg"].removeprefix("Value error, ")
                cause = re.sub("^(Input|String|List) should", "it should", cause)
                if detail["type"] == "string_pattern_mismatch":
                    cause = "a name cannot hold a line break, a tab or another control character"
                self.add(f"{place}, {field}" if field else place, cause)

    def raise_any(self) -> None:
        """Raise InputError if anything has been found."""
        shown, rest = self._found[:MOST_FAULTS], self._found[MOST_FAULTS:]
        if len(rest) > 1:
            rest = [Fault(rest[0].place, f"{len(rest)} more faults from here on are not shown")]
        if shown:
            raise InputError(shown + rest)


@contextmanager
def faults_at(place: str) -> Iterator[None]:
    """Turn the block's ValidationError into an InputError."""
    faults = Faults()
    with faults.gathering(place):
        yield
    faults.raise_any()
