"""The register's ties, from what their operators declare."""

import pytest

from tieline.messages.register import DeclaredTie, RegionEntry, Register
from tieline.messages.ties import HalfTie, Tie, TieLine
from tieline_coordinator.pairing import completed, unsettled, with_region

LINE = Tie(id="t", from_region="A", to_region="B", reactance_pu=0.1, shift_rad=0.2, rating_mw=90)
TURNED = LINE.model_copy(update={"from_region": "B", "to_region": "A", "shift_rad": -0.2})


def entry(name, id="t", **declared):
    return RegionEntry(name=name, url=f"https://{name}", declared=[DeclaredTie(id=id, **declared)])


def built(*entries):
    register = None
    for one in entries:
        register = with_region(register, one)
    return register


def half(ohms, rating_mw):
    return HalfTie(reactance_ohm=ohms, voltage_kv=100, rating_mw=rating_mw, emergency_mw=80)


def test_halves_add_up_and_the_lower_rating_holds():
    entries = [entry("B", half=half(4, 50)), entry("A", half=half(6, None))]
    (tie,) = built(*entries).ties
    assert (tie.from_region, tie.reactance_pu, tie.rating_mw, tie.emergency_mw) == (
        "A",
        0.1,
        50,
        80,
    )
    assert completed(Register(regions=entries, ties=[])).ties == [tie]


@pytest.mark.parametrize(
    "other",
    [{"line": TieLine.of(LINE, "B")}, {"line": TieLine.of(TURNED, "B")}, {"neighbour": "A"}],
)
def test_neighbours_that_agree(other):
    register = built(entry("A", neighbour="B", line=TieLine.of(LINE, "A")), entry("B", **other))
    assert register.ties == [LINE] and unsettled(register).model_dump() == {
        "waiting": [],
        "disagreements": [],
    }


@pytest.mark.parametrize(
    ("others", "words"),
    [
        (
            [entry("B", line=TieLine.of(LINE.model_copy(update={"rating_mw": 80.0}), "B"))],
            "rating_mw is 90 for region A and 80 for region B",
        ),
        ([entry("B", neighbour="C")], "A has it to B, but B has it to C"),
        ([entry("B", "u", neighbour="A")], "A has it to B, but B has no tie of this id"),
    ],
)
def test_disagreements_are_named_and_keep_the_tie_out(others, words):
    register = built(entry("A", neighbour="B", line=TieLine.of(LINE, "A")), *others)
    assert register.ties == [] and unsettled(register).disagreements[0] == f"tie t: {words}"


def test_a_new_declaration_replaces_the_tie_and_keeps_the_desks_ramp():
    register = built(entry("A", half=half(4, 50)), entry("B", half=half(6, 70)))
    ramped = register.model_copy(
        update={"ties": [register.ties[0].model_copy(update={"ramp_mw_per_min": 2})]}
    )
    (tie,) = with_region(ramped, entry("A", half=half(4, 60))).ties
    assert (tie.rating_mw, tie.ramp_mw_per_min) == (60, 2)


def test_the_desk_may_give_what_neither_operator_knows():
    register = built(entry("A", neighbour="B"), entry("B", neighbour="A"))
    assert "neither A nor B gives" in unsettled(register).disagreements[0]
    given = with_region(register.model_copy(update={"ties": [LINE]}), entry("A", neighbour="B"))
    assert given.ties == [LINE] and not unsettled(given).disagreements
