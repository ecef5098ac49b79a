import io
import zipfile
from datetime import UTC, date, datetime, time, timedelta

import pytest
from openpyxl import Workbook

from tieline.errors import InputError
from tieline_agent.readers.tables.border import read_border
from tieline_agent.readers.tables.forecast import read_forecast

NIGHT = datetime.fromisoformat("2020-03-14T23:00")
ROWS = [["time", 7], [NIGHT, 1.234], [NIGHT + timedelta(minutes=59, seconds=59.99), 2]]


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(data, *changes):
    source, file = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            part = source.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            for old, new in changes:
                part = part.replace(old, new)
            archive.writestr(name, part)
    return file.getvalue()


def with_cell(value):
    return workbook(Data=[*ROWS[:2], [ROWS[2][0], value]])


def read(data):
    return read_forecast((data, "book.xlsx"), None)


DAY = date(2020, 3, 14)
SAVED = {
    "plain": lambda: workbook(Data=ROWS),
    "title and notes": lambda: workbook(
        Notes=[["Read me"]], Data=[["Load"], [], *([None, *row] for row in ROWS)]
    ),
    "named sheet": lambda: workbook(Renewables=[["time", "G1"], [NIGHT, 0]], Load=ROWS),
    "date and time": lambda: workbook(
        Data=[["Date", "Time", 7], [DAY, time(23), 1.234], [DAY, timedelta(days=1), "2,0"]]
    ),
    "formula": lambda: edited(with_cell("=1+1"), (b"<v/>", b"<v>2</v>")),
    "wrong size": lambda: edited(workbook(Data=ROWS), (b'"A1:B3"', b'"A1:A1"')),
}


@pytest.mark.parametrize("kind", SAVED)
def test_a_workbook_gives_its_values(kind):
    forecast = read(SAVED[kind]())
    assert forecast.load_mw == {"7": [1.234, 2]}
    assert (forecast.horizon.start, forecast.horizon.period_minutes) == (
        NIGHT.replace(tzinfo=UTC),
        60,
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: with_cell("=1+1"), "sheet 'Data', row 3: .*B3 has no saved result"),
        (lambda: edited(with_cell("=1+1"), (b"<v/>", b"<v>0</v>")), "B3 has no saved result"),
        (lambda: with_cell("#DIV/0!"), "row 3: .*spreadsheet error #DIV/0!"),
        (lambda: with_cell(None), "row 3, column '7': the cell is empty"),
        (lambda: with_cell("1,234"), "row 3, .*--decimal"),
        (lambda: with_cell(True), "'True' is not a number"),
        (lambda: workbook(Mon=ROWS, Tue=ROWS), "'Mon', 'Tue' .*name the one to read 'load'"),
        (lambda: workbook(Data=ROWS)[:-99], "damaged"),
        (lambda: edited(with_cell(2), (b"<sheetData>", b"<sheetData>" + b" " * 10**7)), "unpacks"),
    ],
)
def test_a_doubtful_workbook_is_refused(make, message):
    with pytest.raises(InputError, match=rf"book\.xlsx.*{message}"):
        read(make())


def test_ties_from_a_workbook():
    data = workbook(Data=[["Tie", "Bus", "Neighbor", "Group"], ["L1", 7.0, 2]])
    (tie,) = read_border(data, "ties.xlsx").ties
    assert (tie.id, tie.bus, tie.neighbour, tie.group) == ("L1", 7, "2", None)
