"""Whatever a release made public is still there, and can be called in the same way."""

import json
from pathlib import Path

import pytest
from released import surface

RELEASES = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).parent.glob("surface-*.json"))
}
POSITIONAL = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"

# "auto" chooses how a round is played, which changes the time and not the verdict.
INTENDED = ["bidshare.simulator.Dynamics: the default of compiled changed"]


def breaks(old, new):
    """How a call that suited the old parameters could fail, or mean otherwise, with the new."""
    old_order, new_order = ([p[0] for p in given if p[1] in POSITIONAL] for given in (old, new))
    if new_order[: len(old_order)] != old_order:
        yield f"the order {old_order} became {new_order}"
    defaults = {name: default for name, _, default in new}
    for name, _, default in old:
        if name not in defaults:
            yield f"{name} is gone"
        elif default not in ("required", defaults[name]):
            yield f"the default of {name} changed"
    for name, kind, default in new:
        is_new = name not in [p[0] for p in old]
        if is_new and default == "required" and not kind.startswith("VAR_"):
            yield f"{name} is new, and has no default"


@pytest.mark.parametrize(
    "new",
    [
        [],
        [["a", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "2"]],
        [["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", "required"]],
    ],
)
def test_a_broken_signature_is_noticed(new):
    assert list(breaks([["a", "POSITIONAL_OR_KEYWORD", "1"]], new))


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_takes_the_arguments_that_it_took(release):
    old, new = RELEASES[release]["names"], surface.names()
    assert sorted(old.keys() - new.keys()) == []
    changes = [f"{name}: {why}" for name in old for why in breaks(old[name], new[name])]
    assert changes == INTENDED


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("section", ["attributes", "flags", "json_keys"])
def test_no_released_attribute_flag_or_json_key_is_gone(release, section):
    old, new = RELEASES[release][section], getattr(surface, section)()
    assert [(owner, word) for owner in old for word in old[owner] if word not in new[owner]] == []
