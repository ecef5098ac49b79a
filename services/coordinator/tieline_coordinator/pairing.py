"""Make the register's ties from what the operators at their two ends have declared."""

from collections import defaultdict
from collections.abc import Sequence

from pydantic import ValidationError

from tieline.messages.base import first_cause
from tieline.messages.register import DeclaredTie, Pairing, RegionEntry, Register
from tieline.messages.ties import Tie, TieLine, in_series

_Claims = dict[str, DeclaredTie]
"""Of one tie, by region."""
_OF_THE_DESK = ("ramp_mw_per_min",)
"""An operator's file need not have it, so pairing again keeps it."""


class _UnsettledError(Exception):
    def __init__(self, reason: str, is_waiting: bool = False) -> None:
        self.reason, self.is_waiting = reason, is_waiting


def completed(register: Register) -> Register:
    """With each declared tie that it lacks, and on which the neighbours agree."""
    listed = {tie.id for tie in register.ties}
    made = [tie for tie in _paired(register)[0] if tie.id not in listed]
    return Register(regions=register.regions, ties=[*register.ties, *made])


def with_region(register: Register | None, entry: RegionEntry) -> Register:
    """The region is added or replaced, and each tie whose declaration changes is paired afresh."""
    regions = {one.name: one for one in register.regions} if register else {}
    before = regions[entry.name].declared if entry.name in regions else []
    changed = {
        one.id for one in (*before, *entry.declared) if (one in before) != (one in entry.declared)
    }
    earlier = {tie.id: tie for tie in register.ties} if register else {}
    undescribed = {one.id for one in entry.declared if not (one.half or one.line)}
    kept = [tie for tie in earlier.values() if tie.id not in changed - undescribed]
    draft = completed(Register(regions=list((regions | {entry.name: entry}).values()), ties=kept))
    return Register(
        regions=draft.regions, ties=[_as_before(t, earlier.get(t.id)) for t in draft.ties]
    )


def unsettled(register: Register) -> Pairing:
    return _paired(register)[1]


def _as_before(tie: Tie, earlier: Tie | None) -> Tie:
    kept = {
        name: getattr(earlier, name)
        for name in _OF_THE_DESK
        if earlier and getattr(tie, name) is None
    }
    return tie.model_copy(update=kept)


def _paired(register: Register) -> tuple[list[Tie], Pairing]:
    """A tie that the register lists is settled, if it joins the regions that declare it."""
    claims: dict[str, _Claims] = defaultdict(dict)
    for region in register.regions:
        for one in region.declared:
            claims[one.id][region.name] = one
    listed = {tie.id: tie for tie in register.ties}
    ties, waiting, disagreements = [], list[str](), list[str]()
    for id, own in claims.items():
        try:
            ends = _ends(own, register.regions, listed.get(id))
            if id not in listed:
                ties.append(_tie(id, ends, own))
        except _UnsettledError as error:
            (waiting if error.is_waiting else disagreements).append(f"tie {id}: {error.reason}")
    for tie in (tie for tie in register.ties if tie.id not in claims):
        ends = [one.name for one in register.regions if one.declared and one.name in _of(tie)]
        disagreements += [f"tie {tie.id}: the register has it, but {one} does not" for one in ends]
    return ties, Pairing(waiting=waiting, disagreements=disagreements)


def _of(tie: Tie) -> list[str]:
    return sorted((tie.from_region, tie.to_region))


def _ends(claims: _Claims, regions: Sequence[RegionEntry], listed: Tie | None) -> list[str]:
    named = {one.neighbour for one in claims.values() if one.neighbour}
    ends = sorted({*claims, *named, *(_of(listed) if listed else ())})
    if len(ends) > 2 or any(region == one.neighbour for region, one in claims.items()):
        said = [
            f"{name} has it to {one.neighbour or 'a boundary point'}"
            for name, one in claims.items()
        ]
        said += [f"the register has it between {' and '.join(_of(listed))}"] if listed else []
        raise _UnsettledError(", but ".join(said))
    first, entries = next(iter(claims)), {one.name: one for one in regions}
    if len(ends) < 2:
        raise _UnsettledError(f"{first} has one half, and no region has the other", is_waiting=True)
    for other in (end for end in ends if end not in claims):
        if other not in entries:
            raise _UnsettledError(f"{first} has it to {other}, which is not in the register", True)
        if entries[other].declared:
            raise _UnsettledError(f"{first} has it to {other}, but {other} has no tie of this id")
    return ends


def _tie(id: str, ends: list[str], claims: _Claims) -> Tie:
    far = dict(zip(ends, reversed(ends), strict=True))
    halves = [one.half for one in claims.values() if one.half]
    try:
        wholes = {
            name: one.line.tie(id, name, far[name]) for name, one in claims.items() if one.line
        }
        if len(halves) == 2 and not wholes:
            return Tie(id=id, from_region=ends[0], to_region=ends[1], **in_series(*halves))
    except ValidationError as error:
        raise _UnsettledError(first_cause(error)) from None
    if not wholes:
        raise _UnsettledError(f"neither {ends[0]} nor {ends[1]} gives its reactance and rating")
    if len(wholes) == 2:
        _require_alike(wholes)
    return wholes[min(wholes)]


def _require_alike(wholes: dict[str, Tie]) -> None:
    names = sorted(wholes)
    one, other = (TieLine.of(wholes[name], names[0]) for name in names)
    differences = [
        f"{field} is {_shown(getattr(one, field))} for region {names[0]} and "
        f"{_shown(getattr(other, field))} for region {names[1]}"
        if field != "direction"
        else "a positive flow goes one way for one of them, and the other way for the other"
        for field in one.differences(other)
    ]
    if differences:
        raise _UnsettledError("; ".join(differences))


def _shown(value: object) -> str:
    return (
        "not given" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
    )
