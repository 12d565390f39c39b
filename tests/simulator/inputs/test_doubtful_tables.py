"""Tables of agents that are easy to get wrong, and what the user is told."""

import pytest

from bidshare.mechanisms import BidshareWarning, InputError
from bidshare.simulator import load_scenario


@pytest.fixture
def load(tmp_path):
    def load(text, **resource):
        (tmp_path / "a.csv").write_text(text)
        return load_scenario({"agents": {"file": str(tmp_path / "a.csv")}, "resource": resource})

    return load


@pytest.mark.parametrize("substitutes", [False, True])
def test_a_missing_resource_is_named_though_there_is_no_family(load, substitutes):
    with pytest.raises(InputError, match="there is no column 'new'"):
        load("name,old,nwe\na,1,4\nb,2,9", capacities={"old": 1, "new": 1}, substitutes=substitutes)


def test_m_beside_k_may_be_meant_as_a_million(load):
    with pytest.warns(BidshareWarning, match="read as a thousandth. A million is M"):
        load("name,demand\na,1.5m\nb,500k", capacity=1e6)


def test_a_capacity_in_megabytes_beside_uses_in_bytes_is_pointed_out(load):
    with pytest.warns(BidshareWarning, match="If they are in different units"):
        load("name,cpu,memory\na,1,512M\nb,1,2G", capacities={"cpu": 80, "memory": 16000})
