import re

import pytest

from loopshop.shop import InputError, load_problem, load_shop
from support import AUTHORS_ORDER, EXAMPLES

CLEAN = "type,count\n0,2\n3,1\n1,2\n"
FORMS = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "semicolons": "type;count\n0,0;2,0\n3;1\n1;2\n",
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": "| type | count |\n|---|---|\n| 0 | 2 |\n| 3 | 1 |\n| 1 | 2 |\n",
    "spaces": "type  count\n0     2\n3     1\n1     2\n",
    "excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "header case": CLEAN.replace("type,count", " Type , COUNT"),
    "title": "Order 17, by paper type\n\n" + CLEAN,
    "empty rows": "\n,\ntype,count\n\n0,2\n , \n3,1\n1,2\n,\n\n",
    "comments": "# Monday\ntype,count\n0,2\n# rush\n3,1\n1,2\n",
    "comment on the header": "# type, count and so on\n" + CLEAN,
    "header as a comment": "# " + CLEAN,
    "numpy's header": "# type count\n0 2\n3 1\n1 2\n",
    "numbered rows": "#,type,count\n1,0,2\n2,3,1\n3,1,2\n",
    "extra columns": 'note,count,type,\n"a, b",2,0,\n"two\nlines",1,3,\n,2,1,\n',
    "padding": "type , count\n 0\xa0, 2 \n3\t,1\n1,2\n",
    "decimals": "type,count\n0.0,2.0\n3.00,1\n01,2e0\n",
    "quotes": '"type","count"\n"0","2"\n\'3,1\n="1", "2"\n',
    "code fence": f"```csv\n{CLEAN}```\n",
    "count of 0": "type,count\n0,2\n3,1\n2,0\n1,2\n",
    "joined files": "type,count\n0,2\n\ufefftype,count\n3,1\n1,2\n",
    "joined, with units": "type,count\n,pcs\n0,2\ntype,count\n3,1\n1,2\n",
    "wrapped heads": '"job\ntype",count,"a\nnote"\n0,2,\n3,1,\n1,2,\n',
    "one column": "type\n0\n0\n3,0\n1,\n1\n",
    "bare lines": "0\n0\n\n3.0\n1,\n1\n",
    "bare row": "0, 0, 3, 1, 1\n",
    "bare words": "0 0 3 1 1",
    "python list": "[0, 0, 3, 1, 1]",
    "unused rows of a form": CLEAN + ",0\n,0\n",
}
NOTED = {
    "type,parts\n0,30\n3,20\n": ([0, 3], "'parts' is not used, .* each row is one job"),
    "type;Stück\n0;30\n3;20\n": ([0, 3], "'Stück' is not used"),
    "type,count,customer,priority\n0,2,Bo,1\n": ([0, 0], "'customer', 'priority' are not used"),
    "type,\n0,30\n": ([0], "column number 2 .it has no head."),
    "type,count\n0,1\n3,1\nTotal,2\n": ([0, 3], "line 4 is skipped as a total$"),
    "type,count\n0,1\nSumme:,30\n": ([0], "a total, though the rows above it hold 1 job, not 30"),
    "type,count\n0,1\n3,1\n,2\n": ([0, 3], "line 4 is skipped as a total"),
    "name,type,count\na,0,1\nb,3,1\nTotal sheets,,2\n": ([0, 3], "line 4 is skipped as a total"),
    "name,type,count,\na,0,1\nb,3,1\nTotal Oil,4,2,x\n": ([0, 3, 4, 4], "number 4 .* is not used"),
    "name,type,count\na,0,1\nb,3,1\nTotal,2,2\n": ([0, 3], "line 4 is skipped as a total"),
    "type,count\n,pcs\n0,1\n": ([0], "line 2 is read as a row of units"),
    "type,count,note\n[-],[pcs],\n0,1,\nTotal,1,\n": ([0], "'note'.*line 2.*line 4"),
    "3,1\n": ([3, 1], "read as two jobs"),
}
RELEASES = [
    "type,release\n0,\n1,90\n1,5400.0\n",
    "type,release\n0,0\n1,1.5 min\n1,1 h 30 min\n",
    "type;Release time\n0;-\n1;1,5 min\n1;5.400,0\n",
    'type,release\n0,0\n1,90.000\n1,"5,400.00"\n',
    "type,Release (min)\n0,0\n1,1.5\n1,1.5 h\n",
    "type,release_h\n0,0\n1,0.025\n1,1.5\n",
    "type,release\n,[min]\n0,0\n1,1.5\n1,90\n",
    "type,release\n0,0 days 00:00:00\n1,0 days 00:01:30\n1,0 days 01:30:00\n",
]
FAULTS = {
    "type,count\n0,2\n7,1\n": "line 3: '7' is not a type",
    "type,count\n0,-2\n": "line 2: the count must be a whole number",
    "type,count\n0,2.5\n": "line 2: the count must be a whole number",
    "type,count\n0,nan\n": "line 2: the count must be a whole number",
    "type;count\n0;1.000\n": "line 2: the count 1.000 is ambiguous",
    "type,count\n0,1,000\n": "line 2: it has 3 cells",
    "type,count\n0,1e15\n": "line 2: .* past the limit",
    "type,count\n0,3000000\n1,3000000\n": "line 3: .* past the limit",
    "type,count\n0,2\n3\n": "line 3: the count is empty",
    "name,type\n# 12,7\n": "line 2: '7' is not a type",
    "type,count\n,4\n": "line 2: the type is empty",
    "type\n#N/A\n": "line 2: '#N/A' is not a type",
    "type,Type\n0,1\n": "line 1: 2 columns",
    "type,Count (sheets)\n0,4\n": "line 1: is the column 'count .sheets.' the number",
    "4,1\ntype,count\n0,4\n": "line 1: it looks like a job",
    "type,qty\n0,4\n": "line 1: is the column 'qty' the number of jobs",
    'type,name\n0,"open\n1,b\n': "line 2: a quote is not closed",
    "name,type\n-,[-]\na,0\nb,type\nc,1\n": "line 4: 'type' is not a type",
    "type,count\n0,type\n3,1\n": "line 2: the count must be",
    "0,2\n3,1\n": "line 1: without a header",
    "kind\n0\n": "line 1: no header has a column 'type'",
    "type,count\n": "no jobs",
    " \n": "empty",
    "PK\x03\x04": "workbook is damaged",
    "type,count\ndoor,2\n": "'door' is not a type .* the built-in printer was assumed.*--shop",
    "door\n": "the built-in printer was assumed",
    "type,count\n0,10\n1,20\nYhteensä,30\n": "line 4: .*if this row is a total",
    "type,count\n0,10\n1,10\n,20\n2,5\n": "line 5: it follows line 4, whose type is empty",
    "name,type,count\na,0,10\nb,1,10\nc,,20\n": "line 4: the type is empty",
    "name,type,count\nTotal Energies,,20\n": "line 2: the type is empty",
    "name,type\ncovers,\nb,1\n": "line 2: the type is empty",
    "type,count\ncode,pcs\n0,1\n": "line 2: .*if this is a row of units",
    "type,release\n0,-5\n": "line 2: release: -5 is negative",
    "type,release\n0,soon\n": "line 2: release: 'soon' is not a number",
    "type,release\n0,5 m\n": "line 2: release: .* write min",
    "type,release\n0,10:00\n": "line 2: release: '10:00' reads as a date or a time of day",
    "type,release\n0,2026-03-02\n": "reads as a date",
    "type;release\n0;1.500\n": "line 2: release: 1.500 is ambiguous",
    'type,release\n0,"1,500"\n': "line 2: release: 1,500 is ambiguous",
    "type,release\n,date\n0,5\n": "line 3: release: 'date' is no unit",
    "type,release (h)\n,min\n0,5\n": "line 2: .* another unit",
    "type,release,Release (min)\n0,1,2\n": "line 1: 2 columns are headed 'release'",
}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", shop=None):
        (path := tmp_path / "jobs.csv").write_bytes(text.encode(encoding))
        return load_problem(path, shop)

    return read


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_clean_result(read, form):
    """However the list was typed or saved, it is the same five jobs."""
    assert read(FORMS[form]).jobs.tolist() == [0, 0, 3, 1, 1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_names_survive_an_encoding(read, encoding):
    """Each job of a row gets the row's name."""
    assert read("type,count,name\n4,2,café\n", encoding).names == ("café", "café")


@pytest.mark.parametrize("text", FAULTS)
def test_a_fault_is_named_with_its_line(read, text):
    """Nothing doubtful is guessed at."""
    with pytest.raises(InputError, match=f"jobs.csv: .*{FAULTS[text]}"):
        read(text)


@pytest.mark.parametrize("text", NOTED)
def test_what_is_passed_over_is_named_in_one_warning(read, caplog, text):
    """An order of 50 parts must not become 2 jobs in silence."""
    jobs, note = NOTED[text]
    assert read(text).jobs.tolist() == jobs
    (warning,) = caplog.messages
    assert re.search(f"jobs.csv: .*{note}", warning)


def test_a_list_that_is_read_whole_gets_no_warning(read, caplog):
    """Nor does an empty column without a head."""
    read("name,type,count,release,\na,0,2,5,\n")
    assert not caplog.messages


@pytest.mark.parametrize("text", RELEASES)
def test_release_times_are_read_in_their_unit(read, text):
    """It may stand in the cell, in the head or in a row under it."""
    assert read(text).release.tolist() == [0, 90_000_000, 5_400_000_000]


def test_each_job_of_a_row_gets_its_release_time(read):
    """A list in which all are 0 has none."""
    assert read("type,count,release\n0,1,\n1,2,1 ms\n").release.tolist() == [0, 1000, 1000]
    assert read("type,release\n0,0\n").release is None


def test_a_file_of_another_kind_is_called_that():
    """The reader's own complaint would blame the file's first line."""
    with pytest.raises(InputError, match="by its name it is a shop, but a job list is wanted"):
        load_problem(EXAMPLES / "kiln-line.toml")
    with pytest.raises(InputError, match=r"it is a job list .* but a shop is wanted"):
        load_shop(EXAMPLES / "kiln-line.csv")


def test_named_types(read):
    """Names match in any case, or by index, and a misspelt one suggests the nearest."""
    shop = EXAMPLES / "coating-line.toml"
    assert read("type\nTRIM\ndoor\n1\n", shop=shop).jobs.tolist() == [2, 0, 1]
    with pytest.raises(InputError, match=r"line 2: .* did you mean 'bonnet'"):
        read("type\nbonet\n", shop=shop)


def test_a_million_jobs(read):
    """The limit lies above real use."""
    assert len(read('type,count\n2,"1,000,000"\n')) == 1_000_000


def test_the_example_is_the_authors_order():
    """2 sheets of type 0, 28 of type 3 and 20 of type 1."""
    assert load_problem(EXAMPLES / "authors-order.csv").jobs.tolist() == AUTHORS_ORDER
