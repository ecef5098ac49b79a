from datetime import UTC, datetime

import pytest

from tieline.errors import InputError
from tieline.messages.grid import Border, Branch, Bus, Network, TieEnd, Unit
from tieline_agent.model.outages import resolved
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.tables.outages import read_outages

HEADER = "element,start,end,max_mw\n"
EIGHT, TWO = (datetime(2030, 7, 3, hour, tzinfo=UTC) for hour in (8, 14))


def read(text, **options):
    outages, _ = read_outages(text.encode(), "outages.csv", Dialect(**options))
    return [(one.element, one.start, one.end, one.max_mw) for one in outages]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (HEADER + "L1,2030-07-03T08:00:00Z,2030-07-03T14:00:00Z,12.5\n", {}),
        (HEADER + "L1,2030-07-03 10:00+02:00,2030-07-03 16:00+02:00,12.5\n", {}),
        (
            "\ufeffID;From;To;Max MW\r\nL1;03.07.2030 10:00;03.07.2030 16:00;12,5\r\n",
            {"timezone": "Europe/Berlin"},
        ),
        (HEADER + "L1,7/3/2030 8:00 AM,7/3/2030 2:00 PM,12.5\n", {"date_order": "mdy"}),
    ],
)
def test_spellings_give_the_same_outage(text, options):
    assert read(text, **options) == [("L1", EIGHT, TWO, 12.5)]


def test_a_header_alone_means_no_outages_and_an_empty_limit_out_of_service():
    assert read(HEADER) == []
    assert read(HEADER + "G1,2030-07-03 08:00,2030-07-03 14:00,\n") == [("G1", EIGHT, TWO, None)]


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("L1,2030-07-03 14:00,2030-07-03 08:00,", "row 2: the end must be after the start"),
        ("L1,2030-07-03 08:00,,", "row 2, column end: no time is given"),
        (",2030-07-03 08:00,2030-07-03 14:00,", "no element is given"),
        ("L1,2030-07-03 08:00,2030-07-03 14:00,-5", "column max_mw: '-5' is negative"),
        ("L1,2030-07-03 08:00,2030-07-03 14:00,half", "'half' is not a number"),
        ("L1,03/07/2030 08:00,04/07/2030 14:00,", "day and month cannot be told apart"),
        ("L1,2030-10-27 02:30,2030-10-27 14:00,", "occurs twice in Europe/Berlin"),
        ("L1,2030-03-31 02:30,2030-03-31 14:00,", "does not exist in Europe/Berlin"),
    ],
)
def test_a_bad_row_is_refused_with_its_place(row, told):
    with pytest.raises(InputError, match=told):
        read(f"{HEADER}{row}\n", timezone="Europe/Berlin")


def test_a_column_that_would_be_ignored_is_refused():
    with pytest.raises(InputError, match="'limit' is none of"):
        read("element,start,end,limit\nL1,2030-07-03 08:00,2030-07-03 14:00,5\n")


def test_an_id_that_a_tie_and_a_branch_share_needs_its_kind():
    network = Network(
        buses=[Bus(id=1), Bus(id=2)],
        units=[Unit(id="G1", name="Old Mill", bus=1, max_mw=1)],
        branches=[Branch(id="L1", from_bus=1, to_bus=2, reactance_pu=0.1)],
    )
    border = Border(ties=[TieEnd(id="L1", bus=1, neighbour="far")])

    def found(element, kind):
        text = f"element,start,end,kind\n{element},2030-07-03,2030-07-04,{kind}\n"
        (one,) = resolved(read_outages(text.encode(), "outages.csv").outages, network, border)
        return one.kind, one.element

    assert (found("old mill", ""), found("L1", "Tie")) == (("unit", "G1"), ("tie", "L1"))
    with pytest.raises(InputError, match="could be branch L1 or tie L1"):
        found("L1", "")
