"""A log is read in each of its layouts, with its own heads, its times and its decimal marks."""

from datetime import timedelta

import openpyxl
import pytest

from loopshop import InputError
from loopshop.shop.formats.wear_log import read_wear_log


@pytest.fixture
def read(tmp_path):
    def readings(text, **options):
        (path := tmp_path / "log.csv").write_text(text)
        names, life, use, reading = read_wear_log(path, **options)
        return [(names[own], *rest) for own, *rest in zip(life, use, reading, strict=True)]

    return readings


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (
            "Insert,use,Min,Flank (mm)\na,x,10,1\na,x,20,2\na,x,30,3\nb,x,10,2\nb,x,20,3\nc,x,20,1",
            {"life": "insert", "use": "Min", "reading": "Flank"},
        ),
        ("Use of all the tools\nuse,a,b,c,Mean\n10,1,2,,9\n20,2,3,1,9\n30,3,-,,9", None),
        ("Hours;a;b;c;note\n10;1;2\n20;2;3;1;ok\n30;3\nTotal;6;5;1", {"use": "Hours"}),
        ("life,10,20,30\na,1,2,3\nb,2,3\nc,,1", None),
        ("reading\ta\tb\tc\n1\t10\t\t20\n2\t20\t10\n3\t30\t20", None),
    ],
)
def test_every_layout_gives_the_same_readings(read, text, columns):
    expected = [("a", 10, 1), ("a", 20, 2), ("a", 30, 3), ("b", 10, 2), ("b", 20, 3), ("c", 20, 1)]
    assert sorted(read(text, columns=columns)) == expected


@pytest.mark.parametrize(
    ("text", "limit", "numbers"),
    [
        ("life,use,reading\na,20,2.308", 6.6, (20, 2.308)),
        ("life,use,reading\na,1.500,2", 6.6, (1.5, 2)),
        ("life;use;reading\na;1.000;2,308", 6.6, (1000, 2.308)),
        ("life;use;reading\na;20;2.308", 6600, (20, 2308)),
        ('life,use,reading\na,20,"2,308"', 6600, (20, 2308)),
        ("life,use,reading\na,110:30,2", 5, (110.5, 2)),
        ("life,use (min),reading\na,1:30:30,2", 5, (90.5, 2)),
        ("life,use (mm:ss),reading\na,90:00,2", 5, (1.5, 2)),
        ("life,use,reading\na,90 min,2", 5, (90, 2)),
        ("life,use,reading\na,1 h 30 min,2", 5, (1.5, 2)),
    ],
)
def test_numbers_and_times_are_read_as_they_are_meant(read, text, limit, numbers):
    assert read(text, limit=limit) == [("a", *numbers)]


def test_a_workbooks_durations_count_in_hours(tmp_path, caplog):
    book = openpyxl.Workbook()
    book.active.append(["life", "use", "reading"])
    for hours in (0, 10, 36.5):
        book.active.append(["a", timedelta(hours=hours), hours / 10])
    book.save(tmp_path / "log.xlsx")
    assert read_wear_log(tmp_path / "log.xlsx").use.tolist() == [0, 10, 36.5]
    assert "counted in h" in caplog.text


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("tool,min,flank\na,1,1", None, "--columns life=HEAD use=HEAD reading=HEAD"),
        ("tool,use,x,y\n1,5,1,1\n2,5,1,1", None, "--columns life=HEAD reading=HEAD"),
        ("life,use,reading\na,1,1", {"use": "min"}, "no column is headed 'min', which is given"),
        ("life,use,reading\na,1,1", {"tool": "life"}, "ours comes first, as in life=tool"),
        ("life,use,reading\na,1,1", {"use": "x", "life": "X"}, "is given for two columns"),
        ("life,use,reading\na,1,1", ["life"], "columns must be a dict"),
        ("use,a,b,c\n", None, "it has no readings"),
        ("use,a,b,a\n1,1,1,1", None, "two columns 'a'"),
        ("use,a,b,c\n1,1,1,1\n,2,2,2", None, "line 3: the use is empty"),
        ("life,use,reading\na,1:30,1\na,2,2", None, "line 3: the use '2' has no unit"),
    ],
)
def test_a_log_that_fits_no_layout_gets_a_clear_error(read, text, columns, message):
    with pytest.raises(InputError, match=message):
        read(text, columns=columns)
