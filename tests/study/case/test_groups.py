"""The operators' own groups, from a case's groups.csv to each ties.csv."""

from dataclasses import replace

import pytest

from tieline.errors import InputError
from tieline_agent.readers.tables.border import read_border
from tieline_study.case.data import read_case_data
from tieline_study.case.files import read_file
from tieline_study.case.groups import read_groups
from tieline_study.case.split import split, write_split
from tieline_study.case.writer import write_case
from tieline_study.samples.demo import demo_case


def test_a_group_reaches_its_own_region_only(tmp_path):
    write_case(replace(demo_case(), groups={("1", "L13"): "=west"}), tmp_path)
    write_split(split(read_case_data(tmp_path)), tmp_path)
    borders = {name: read_border(*read_file(tmp_path / name / "ties.csv")) for name in "123"}
    ends = [(name, tie.id, tie.group) for name, one in borders.items() for tie in one.ties]
    assert [end for end in ends if end[2] is not None] == [("1", "L13", "=west")]


def test_the_group_column_may_be_in_any_letter_case():
    assert read_border(b"ID,Bus,Neighbour,Group\na,1,2,x\n", "ties.csv").ties[0].group == "x"


def test_all_faults_of_a_groups_file_are_listed(triangle):
    rows = ["region,tie,group", "1,L1,a", "3,L2,a", "1,L2,", "1,L3,a", "1,L3,b", "2,L2,a\tb"]
    with pytest.raises(InputError) as error:
        read_groups("\n".join(rows).encode(), "groups.csv", triangle.network)
    assert str(error.value).splitlines() == [
        "groups.csv, row 2: region '1' has no tie 'L1'",
        "groups.csv, row 3: region '3' has no tie 'L2'",
        "groups.csv, row 4: no group is given",
        "groups.csv, row 6: region 1 lists tie 'L3' more than once",
        "groups.csv, row 7, group: a name cannot hold a line break, a tab or another control "
        "character",
    ]
