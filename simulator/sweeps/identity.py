"""What makes a study the one that it is, and whether it holds all of a stored one."""

import json
import re
from collections import Counter, defaultdict
from pathlib import PurePosixPath
from typing import Any

from bidshare.mechanisms import InputError

from .axes import Axis
from .own_parts.fingerprints import fingerprint
from .plan import Plan
from .scenario_subject import DIGEST
from .subjects import CONTENT
from .work import version

Study = dict[str, Any]
"""The content of a `sweep.json`."""

VERSION, _ORDER = "the version of bidshare", "the order of the swept keys"
_VALUES, _CODE = "the values of ", "the code of "
_OF_OBJECTS = DIGEST, _CODE
_IGNORED = "agents.ignore"


def identity(plan: Plan) -> dict[str, Any]:
    """All that the runs depend on, under names that a refusal can quote."""
    return {
        VERSION: version(),
        **plan.subject.identity(),
        **{_VALUES + axis.key: axis.values for axis in plan.axes},
        _ORDER: [axis.key for axis in plan.axes],
        "replicates": len(plan.seeds),
        **{f"{_CODE}{name!r}": fingerprint(part) for name, part in plan.own_parts.items()},
        **plan.additions.open().identity(),
    }


def release_of(study: Study) -> tuple[int, ...]:
    """The numbers of the version that made it."""
    return tuple(int(number) for number in re.findall(r"\d+", study["study"][VERSION])[:3])


def may_run_otherwise(new: Study, stored: Study) -> bool:
    """Whether only making some runs again can show that the stored ones still hold.

    Another version may read more of a table, and a column that is now ignored may have counted.
    """
    ignores_others = new["study"].get(_IGNORED) != stored["study"].get(_IGNORED)
    return ignores_others or release_of(stored) != release_of(new)


def check_extends(new: Study, stored: Study, plan: Plan) -> None:
    """Refuse a study that lacks any of the stored one's runs, or would make them otherwise."""
    if release_of(stored) > release_of(new):
        raise InputError(
            f"holds a sweep by bidshare {stored['study'][VERSION]}, and this is {version()}. "
            "Upgrade bidshare, or choose another folder."
        )
    ours, theirs = _in_effect(new), _in_effect(stored)
    left_out = [f"{key}." for key in (_IGNORED, *_overridden(stored))]
    if release_of(stored) != release_of(new):  # Each version builds objects its own way.
        left_out += _OF_OBJECTS
    keys = [key for key in ours | theirs if not f"{key}.".startswith(tuple(left_out))]
    differing = [key for key in keys if not _agrees(key, ours.get(key), theirs.get(key), plan)]
    if not set(stored["layout"]["seeds"]) <= set(new["layout"]["seeds"]):
        differing.append("seed")
    if differing:
        raise another_study([*_edited_files(new, stored), *differing][0])


def another_study(key: str) -> InputError:
    can_grow = key == "replicates" or key.startswith(_VALUES)
    hint = " A stored sweep can gain values and replicates, but not lose any." if can_grow else ""
    return InputError(
        f"holds another study, which differs in {key}.{hint} Choose another folder, or delete "
        "this one to start again."
    )


def axes_of(study: Study) -> list[list[str]]:
    """The values of each axis, with the seeds as the last, in a form that two studies share."""
    found = _in_effect(study)
    axes = [*(found[_VALUES + key] for key in found[_ORDER]), study["layout"]["seeds"]]
    return [list(map(json.dumps, values)) for values in axes]


def _overridden(study: Study) -> set[str]:
    """The keys that every cell sets, for which a saved `scenario.toml` may have other values."""
    stated = study["study"]
    return {key for axis in stated[_ORDER] for key in Axis(axis, stated[_VALUES + axis]).always_set}


def _in_effect(study: Study) -> dict[str, Any]:
    """Its identity, with each file's digest for its path, which a saved `scenario.toml` changes."""
    stated, paths = study["study"], defaultdict[str, list[PurePosixPath]](list)

    def by_content(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: by_content(item) for key, item in value.items()}
        if isinstance(value, list):
            return [by_content(item) for item in value]
        path = PurePosixPath(str(value).replace("\\", "/"))
        if not (digests := stated.get(CONTENT + path.name)):
            return value
        # Files of one name in several folders have their digests in the order of their keys.
        if path not in paths[path.name]:
            paths[path.name].append(path)
        return digests[min(paths[path.name].index(path), len(digests) - 1)]

    of_grid = [key for key in stated if key.startswith(_VALUES)]
    found = {key: by_content(stated[key]) for key in [*sorted(stated.keys() - of_grid), *of_grid]}
    return {key: found[key] for key in stated if not key.startswith((CONTENT, VERSION))}


def _agrees(key: str, ours: Any, theirs: Any, plan: Plan) -> bool:
    if key == "replicates":
        return bool(ours >= theirs)
    if theirs is None and key.startswith(_CODE):
        return True  # A new value of an axis has brought this part.
    if ours is None or theirs is None:
        # One of them has the key written out, or is older than the key.
        stated = theirs if ours is None else ours
        return not key.startswith("the ") and stated == plan.subject.default(key, plan.axes)
    if key.startswith(_VALUES):
        return Counter(map(json.dumps, theirs)) <= Counter(map(json.dumps, ours))
    return json.dumps(ours) == json.dumps(theirs)


def _edited_files(new: Study, stored: Study) -> list[str]:
    ours, theirs = new["study"], stored["study"]
    files = [key for key in theirs if key.startswith(CONTENT) and key in ours]
    return [key for key in files if not set(theirs[key]) <= set(ours[key])]
