"""Today's code against the list of all that the released version offers to programs."""

from pathlib import Path

import pytest

from tests.compatibility.surface import from_text, surface

RELEASED = from_text((Path(__file__).parents[1] / "compatibility/released.txt").read_text())


def breaks(released, today):
    for owner, parts in released.items():
        if owner not in today:
            yield f"{owner} is gone"
            continue
        before, now = ({one.rstrip("!") for one in side} for side in (parts, today[owner]))
        yield from (f"{owner} has lost {one}" for one in sorted(before - now))
        required = {one for one in today[owner] if one.endswith("!")}
        yield from (f"{owner} now requires {one}" for one in sorted(required - set(parts)))
        if owner.startswith("fields "):  # Released callers refuse what they do not know.
            yield from (f"{owner} has {one}, unmarked" for one in sorted(now - before))


def test_nothing_that_was_released_has_gone_or_changed():
    assert list(breaks(RELEASED, surface())) == []


@pytest.mark.parametrize(
    ("owner", "change", "told"),
    [
        ("command tieline run", lambda parts: parts[1:], "has lost argument-1"),
        ("command tieline run", lambda parts: [*parts, "--new!"], "now requires --new!"),
        ("fields Run", lambda parts: [*parts, "state=paused"], "has state=paused, unmarked"),
    ],
)
def test_a_break_is_found(owner, change, told):
    changed = RELEASED | {owner: change(RELEASED[owner])}
    assert list(breaks(RELEASED, changed)) == [f"{owner} {told}"]
