"""Users' names: shown in messages, and matched with the buses and units that they mean."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from difflib import get_close_matches

from tieline.errors import InputError

_SUGGESTIONS = 5
_INVISIBLE = re.compile("^[\\s\u200b-\u200f\u2060\ufeff]+|[\u200b-\u200f\u2060\ufeff]+$")
_WIDE_SPACE = re.compile("[\xa0\u2000-\u200a\u202f]")


def quoted(text: str) -> str:
    """A user's text, made short and printable for a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def tidy(cell: str) -> str:
    """Without the differences that nobody can see: kinds of space, and how accents are stored."""
    if not cell.isascii():
        cell = _INVISIBLE.sub("", _WIDE_SPACE.sub(" ", unicodedata.normalize("NFC", cell)))
    return cell.strip()


def loosely(name: str) -> str:
    """The same for names that differ only in letter case and spaces."""
    return "".join(tidy(name).casefold().split())


class Lookup:
    """An id as it stands comes first; then ids and names, letter case and spaces aside."""

    def __init__(
        self, what: str, labels: Iterable[tuple[str, str | None]], entry: str = "row"
    ) -> None:
        self._what, self._entry, self._misses = what, entry, 0
        self._spelling: dict[str, str] = {}
        self._ids: set[str] = set()
        self._loose: dict[str, set[str]] = defaultdict(set)
        self._used: dict[str, str] = {}
        for one, name in labels:
            self._ids.add(one)
            for label in filter(None, (one, name)):
                self._loose[loosely(label)].add(one)
                self._spelling[loosely(label)] = label

    def take(self, label: str, place: str) -> str:
        """The id. Raises InputError unless there is just one, which no earlier row has taken."""
        found = {label} if label in self._ids else self._loose.get(loosely(label), set())
        subject = f"{self._what} {quoted(label)}"
        if not label:
            raise InputError.at(place, f"no {self._what} is given")
        if not found:
            cause = f"the network has no {subject} in service; correct or delete the {self._entry}"
            raise InputError.at(place, cause + self._suggestion(label))
        if len(found) > 1:
            ids = " or ".join(sorted(found)[:10])
            raise InputError.at(place, f"{subject} could be {ids}; give its id")
        (one,) = found
        if one in self._used:
            raise InputError.at(
                place, f"{subject} is also in {self._used[one]}; keep one {self._entry}"
            )
        self._used[one] = place
        return one

    def _suggestion(self, label: str) -> str:
        """Only for the first few, as it is slow, and not for numbers, which all look alike."""
        self._misses += 1
        if self._misses > _SUGGESTIONS or ":" in label or sum(map(str.isalpha, label)) < 3:
            return ""
        close = get_close_matches(loosely(label), self._spelling, 1, 0.8)
        return f" (did you mean {quoted(self._spelling[close[0]])}?)" if close else ""

    def knows(self, label: str) -> bool:
        return label in self._ids or loosely(label) in self._loose

    def is_taken(self, one: str) -> bool:
        return one in self._used


def some(parts: Iterable[object], most: int = 4) -> str:
    """The first few, and how many more there are."""
    names = [str(part)[:60] for part in parts]
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)
