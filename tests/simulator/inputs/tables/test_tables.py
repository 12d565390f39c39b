import csv
import io
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidshare.mechanisms.support.errors import BidshareWarning, InputError
from bidshare.simulator.inputs.files import InputFile
from bidshare.simulator.inputs.tables.sheets import MAX_ROWS
from bidshare.simulator.inputs.tables.table import read_table
from bidshare.simulator.inputs.topologies import read_topology

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

TABLES = {
    "agents": ["name", "family", "weight", "shape"],
    "bids": ["name", None, "bid", None],
    "points": ["name", None, "amount", "value"],
    "links": ["source", "target", "capacity", None],
}
ROWS = [
    ["Zoë", "log", "1234.5", "0.5"],
    ["NA", "power", "2000", ""],
    ["007", "log", "0.25", "1.125"],
]


def text_of(rows, separator=",", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n", **options).writerows(rows)
    return text.getvalue()


def swap(rows, **spellings):
    """The rows with other spellings of the numbers 1234.5 (`a`) and 2000 (`b`)."""
    words = {"1234.5": spellings["a"], "2000": spellings["b"]}
    mark = spellings["a"][-2]
    return [[words.get(cell, cell.replace(".", mark)) for cell in row] for row in rows]


# The same cells in another arrangement, which text and workbooks both can hold.
LAYOUTS = {
    "clean": lambda rows: rows,
    "header case": lambda rows: [[f" {cell.upper()} " for cell in rows[0]], *rows[1:]],
    "header spacing": lambda rows: [[f"{cell[:2]} {cell[2:]}" for cell in rows[0]], *rows[1:]],
    "header units": lambda rows: [[f"{cell} (in, out)" for cell in rows[0]], *rows[1:]],
    "padded cells": lambda rows: [[f" {cell}\u00a0" for cell in row] for row in rows],
    "extra column": lambda rows: [["a; b", *row, "note"] for row in rows],
    "empty columns": lambda rows: [["", *row, ""] for row in rows],
    "spare separators": lambda rows: [rows[0], *([*row, ""] for row in rows[1:])],
    "column order": lambda rows: [row[::-1] for row in rows],
    "empty rows": lambda rows: [[], *rows[:2], [], ["  "], ["", ""], *rows[2:], [""] * 9],
    "title": lambda rows: [["Budget, 2024; draft"], [rows[0][0], "Export"], [], *rows],
    "decomposed": lambda rows: [[cell.replace("ë", "e\u0308") for cell in row] for row in rows],
    "exponents": lambda rows: swap(rows, a="+1234.5", b="2.000E+03"),
    "decimal commas": lambda rows: swap(rows, a="1234,5", b="2000"),
    "thousands commas": lambda rows: swap(rows, a="1,234.5", b="2,000"),
    "thousands points": lambda rows: swap(rows, a="1.234,5", b="2.000"),
    "thousands spaces": lambda rows: swap(rows, a="1\u202f234,5", b="2 000"),
    "thousands apostrophes": lambda rows: swap(rows, a="1’234.5", b="2'000"),
}
SAVINGS = {
    "byte-order mark": lambda rows: text_of(rows).encode("utf-8-sig"),
    "Unicode text": lambda rows: text_of(rows, "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda rows: text_of(rows).encode("utf-16-le"),
    "Windows-1252": lambda rows: text_of(rows, ";").encode("cp1252"),
    "old Mac": lambda rows: text_of(rows).replace("\n", "\r").encode(),
    "mixed line ends": lambda rows: text_of(rows).replace("\n", "\r\n", 2).encode(),
    "doubled line ends": lambda rows: text_of(rows).replace("\n", "\r\r\n").encode(),
    "no last line end": lambda rows: text_of(rows).rstrip().encode(),
    "all quoted": lambda rows: text_of(rows, quoting=csv.QUOTE_ALL).replace(",", ", ").encode(),
    "short rows": lambda rows: text_of(rows).replace(",\n", "\n").encode(),
    "sep line": lambda rows: f"sep=|\n{text_of(rows, '|')}".encode(),
    "quote in title": lambda rows: f'"Q3" budget\n{text_of(rows)}'.encode(),
    "padded with NUL": lambda rows: text_of(rows).replace("NA", "NA\0").encode(),
}


def clean_rows(kind):
    titles = TABLES[kind]
    return [[c for c, title in zip(row, titles, strict=True) if title] for row in [titles, *ROWS]]


def assert_reads_as_clean(kind, file):
    name, _, number, last = TABLES[kind]
    if kind == "links":
        links = {
            (frozenset(ends), c) for *ends, c in read_topology(file).graph.edges(data="capacity")
        }
        assert links == {(frozenset(row[:2]), float(row[2])) for row in ROWS}
        return
    table = read_table(file, [name, number], [last] if last else [])
    assert table.texts(name) == ["Zoë", "NA", "007"]
    assert table.numbers(number).tolist() == [1234.5, 2000, 0.25]
    if last:
        np.testing.assert_array_equal(table.numbers(last), [0.5, np.nan, 1.125])


def bids(text, optional=()):
    return read_table(InputFile("bids.csv", text.encode()), ["name", "bid"], optional)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", TABLES)
def test_every_layout_reads_as_the_clean_table_in_every_format(kind, layout, workbook):
    rows = LAYOUTS[layout](clean_rows(kind))
    for separator in ",;\t":
        assert_reads_as_clean(kind, InputFile("a.txt", text_of(rows, separator).encode()))
    assert_reads_as_clean(kind, workbook(rows))


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("kind", TABLES)
def test_every_way_of_saving_reads_as_the_clean_table(kind, saving):
    assert_reads_as_clean(kind, InputFile("a.csv", SAVINGS[saving](clean_rows(kind))))


@given(
    st.lists(
        st.tuples(
            st.text("ab ,;|\t\n\"'=é北0.", min_size=1).map(str.strip).filter(bool),
            st.floats(allow_nan=False, allow_infinity=False),
        ),
        min_size=1,
    ),
    st.sampled_from(",\t"),
)
def test_what_the_csv_module_writes_is_read_back_exactly(rows, separator):
    table = bids(text_of([["name", "bid"], *rows], separator))
    assert list(zip(table.texts("name"), table.numbers("bid"), strict=True)) == rows


@pytest.mark.parametrize("odd_rows", ["", "\n", ",\n", '"two\nlines",1\n', "short\n"])
def test_rows_keep_their_numbers_across_blocks(odd_rows):
    plain = "".join(f"agent {number},{number}\n" for number in range(10_000))
    table = bids(f"Title\nname,bid\n{plain}{odd_rows}{plain}")
    assert table.place(0) == "bids.csv, row 3"
    assert table.place(len(table) - 1) == f"bids.csv, row {20_002 + bool(odd_rows)}"
    numbers = table.numbers("bid").tolist()
    assert numbers[:10_000] == numbers[-10_000:] == list(range(10_000))


def test_an_absent_optional_column_is_empty():
    table = bids("name,bid\n'=1+1,1\n", ["start"])
    assert ("bid" in table, "start" in table) == (True, False)
    assert (table.texts("name"), table.texts("start")) == (["'=1+1"], [""])
    assert np.isnan(table.numbers("start")).tolist() == [True]


def test_a_bare_title_wins_over_one_with_a_remark():
    assert bids("name,bid (old),bid,bid (new)\na,1,2,3").numbers("bid").tolist() == [2]


def test_a_misspelt_optional_column_is_warned_of():
    with pytest.warns(
        BidshareWarning, match="row 1: the column 'Stratgey' is not used. If .* strat"
    ):
        bids("name,bid,Stratgey\na,1,x", ["strategy"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "bids.csv: is empty"),
        ("name,bid\n,\n", "row 1: there are no rows under the header"),
        ("Title\nname;Bidd\na;1", "row 2: there is no column 'bid' .* --column bid=Bidd"),
        ("a,1\nb,2", "no column 'name' among 'a', '1'.* --column name=TITLE"),
        ("name,bid,BID\na,1,2", "columns 2 and 3 are both called 'bid'"),
        ("name,bid\na,1\nb,1,5", "row 3: has 3 cells, but the header has 2"),
        ("name,bid,note\na,1,\nb,1,5,", "row 3: has 4 cells"),
        ("name,bid\na,1,x\nb\n", "row 2: has 3 cells"),
        ('name,bid\na,1\n"b,2\nc,3', "row 3: a cell opens with a quote"),
        ('name,bid\n"a,1\n"b,2\nc,3', "row 2: a cell opens with a quote"),
        ("name,bid\n" + "," * 300_000 + "\n", "row 2: is over the limit of 250,000 characters"),
        ("name,bid\n" + '"\n",' * 70_000, "row 2: is over the limit of 250,000 characters"),
        ("x" * 200_000, "row 1: is over the limit of 131,072 characters for a cell"),
        ("name,bid\n" + "\n" * MAX_ROWS, "limit of 5,000,000 rows"),
    ],
    ids=lambda value: value[:25],
)
def test_a_faulty_table_is_refused_with_place_and_cause(text, message):
    with pytest.raises(InputError, match=message):
        bids(text)


def test_reading_text_does_not_import_the_workbook_library():
    script = (
        "import sys; from bidshare.simulator.inputs import files;"
        "from bidshare.simulator.inputs.tables.table import read_table;"
        "read_table(files.InputFile('a', b'name\\nb'), ['name']);"
        "print('openpyxl' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
