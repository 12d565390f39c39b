"""What needs a trace or credits says so, and credits can be compared with no mechanism named."""

import pytest

from bidshare import compare, load_scenario
from bidshare.mechanisms import InputError
from bidshare.simulator.inputs.recipe import for_comparison, load_recipe

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

TRACE = {"periods.file": "week.csv"}
CREDITS = TRACE | {"periods.money": "credits", "mechanism.kind": "trading-post"}


@pytest.fixture(autouse=True)
def _tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "week.csv").write_text("day,a,b,c\n1,3,2,1\n2,2,7,5\n")
    (tmp_path / "plain.csv").write_text("name,weight\na,1\nb,2\nc,1\n")
    (tmp_path / "rich.csv").write_text("name,credits\na,5\nb,\nc,\n")


@pytest.mark.parametrize(
    ("table", "keys", "unused"),
    [
        ("rich.csv", {}, "the agents' credits"),
        ("rich.csv", TRACE, "the agents' credits"),
        ("plain.csv", TRACE | {"periods.horizon": 5.0}, "periods.horizon"),
        ("plain.csv", {"baseline.memory": 0.9}, "baseline.memory"),
        ("plain.csv", {"mechanism.kind": "max-min", "mechanism.memory": 0.9}, "mechanism.memory"),
        ("rich.csv", CREDITS | {"periods.horizon": 5.0, "baseline.memory": 0.9}, None),
    ],
)
def test_a_setting_with_no_effect_is_named(table, keys, unused):
    said = [text for text in load_scenario(table, keys).warnings if "not used" in text]
    assert [text.startswith(unused) for text in said] == ([True] if unused else [])


def test_credits_are_compared_without_the_default_mechanism():
    recipe = load_recipe("week.csv", {"resource.capacity": 6, "periods.money": "credits"})
    results = compare(for_comparison(recipe).build())
    assert {"trading-post", "pairwise", "max-min"} <= {result.mechanism for result in results}
    assert "drain away" in results.left_out["SSVCG"]
    with pytest.raises(InputError, match=r"Set mechanism\.kind"):
        for_comparison(recipe.override({"mechanism.kind": "ssvcg"})).build()
