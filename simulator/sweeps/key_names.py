"""Swept keys and their values, in short."""

from collections.abc import Sequence
from typing import Any

from .axes import RULES


def named(key: str, value: Any, keys: Sequence[str]) -> str:
    """One value of a swept key, such as "alpha = 0.5"."""
    speaks_for_itself = key == RULES or ("." not in key and " = " in str(value))
    return str(value) if speaks_for_itself else f"{short(key, keys)} = {brief(value)}"


def short(key: str, keys: Sequence[str]) -> str:
    """A swept key without its section, such as "alpha", unless that leaves it in doubt."""
    rest = key.partition(".")[2]
    alike = sum(other.endswith(f".{rest}") for other in keys)
    return rest if all(map(str.isidentifier, rest.split("."))) and alike == 1 else key


def brief(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
