import pytest

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.warning import diverted_warnings
from bidshare.simulator.inputs.files import InputFile
from bidshare.simulator.inputs.tables.table import read_table


def read(title, cells, column="bid", separator="\t"):
    text = "\n".join([f"name{separator}{title}", *(f"a{separator}{cell}" for cell in cells)])
    said = []
    with diverted_warnings(said.append):
        table = read_table(InputFile("a.tsv", text.encode()), ["name", column])
        return table.numbers(column).tolist(), table.unit(column), " ".join(said)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["$1,200", "950"], [1200, 950]),
        (["1.200,50 €", "950 EUR", "€ 3"], [1200.5, 950, 3]),
        (["USD 5", "US$6", "7 dollars", "-$8"], [5, 6, 7, -8]),
        (["£1.2m", "£300k", "£5"], [1.2e6, 3e5, 5]),
        (["1,5 k€", "2 Mio. €"], [1500, 2e6]),
        (["₹1,20,000", "Rs. 50"], [120000, 50]),
        (["1 200 zł", "3 PLN"], [1200, 3]),
        (["500円", "¥1,000"], [500, 1000]),
        (["1.2k", "950", "2 million"], [1200, 950, 2e6]),
        (["7%", "12.5 %", "0"], [0.07, 0.125, 0]),
        (["1 credit", "5 credits"], [1, 5]),
    ],
)
def test_money_and_shares_are_numbers(cells, numbers):
    found, _, said = read("bid", cells)
    assert (found, said) == (numbers, "")


@pytest.mark.parametrize(
    ("title", "cells", "numbers", "unit"),
    [
        ("Bandwidth", ["100 Mbps", "0.07 Gbps", "500kbit/s", "1 MB/s"], [100, 70, 0.5, 8], "Mbps"),
        ("capacity", ["2 GiB", "512 MiB"], [2, 0.5], "GiB"),
        ("capacity", ["20 MHz", "1,5 GHz"], [20, 1500], "MHz"),
        ("Capacity (Mbit/s)", ["1 Gbps", "40", "10G"], [1000, 40, 10000], "Mbit/s"),
        ("capacity_gbps", ["100 mbps", "4"], [0.1, 4], "gbps"),
        ("Capacity in kW", ["2 MW"], [2000], "kW"),
    ],
)
def test_a_column_is_read_in_the_unit_of_its_title_or_else_the_first(title, cells, numbers, unit):
    assert read(title, cells, "capacity")[:2] == (numbers, unit)


def test_a_conversion_to_the_first_unit_is_mentioned():
    assert "capacity is read in Mbps" in read("capacity", ["1 Mbps", "1 Gbps"], "capacity")[2]


@pytest.mark.parametrize("text", ["min,max\n500 MB,2 GB", "min (MB),max (GB)\n500,2"])
def test_a_minimum_and_a_maximum_share_a_unit(text):
    with diverted_warnings():
        table = read_table(InputFile("a", text.encode()), ["minimum", "maximum"])
        assert [table.numbers(column)[0] for column in table.columns] == [500, 2000]


@pytest.mark.parametrize(
    ("column", "cells", "words"),
    [
        ("bid", ["$5", "€5"], "row 3: bid is '€5', but others are in \\$"),
        ("bid", ["50%", "30"], "row 3: bid is '30', which has no unit"),
        ("capacity", ["100", "1 Gbps"], "row 2: capacity is '100', which has no unit"),
        ("capacity", ["1 Gbps", "1 GB"], "Use one unit"),
        ("maximum", ["25%"], "cannot be a share"),
        ("bid", ["1e308 million"], "too large"),
    ],
)
def test_units_that_cannot_be_reconciled_are_refused(column, cells, words):
    with pytest.raises(InputError, match=words):
        read(column, cells, column)


@pytest.mark.parametrize(
    ("cells", "separator", "warns"),
    [
        (["1.200", "12.500"], "\t", True),
        (["1.200 €", "950 €"], "\t", True),
        (["1.200", "950"], ",", True),
        (["1.125", "2.250"], ",", False),
        (["1.200", "0.125"], "\t", False),
        (["1.200", "1500"], "\t", False),
    ],
)
def test_points_that_may_separate_thousands_are_pointed_out(cells, separator, warns):
    assert ("separate thousands" in read("bid", cells, separator=separator)[2]) == warns
