"""Results as JSON, with a line for each row of a table."""

import io
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ..findings import Findings
from ..result import Result

_BLOCK = 10_000
_TABLES = ("agents", "links", "nodes")
_encode = json.JSONEncoder(allow_nan=False, default=lambda numbers: numbers.tolist()).encode


def result_json(result: Result, findings: Findings | None) -> bytes:
    """`result.to_dict()`, with the findings under "study"."""
    stream = io.BytesIO()
    _write(stream, result, {"study": findings.to_dict()} if findings else {})
    stream.write(b"\n")
    return stream.getvalue()


def comparison_json(results: Sequence[Result]) -> bytes:
    stream = io.BytesIO()
    for place, result in enumerate(results):
        stream.write(b",\n" if place else b"[\n")
        _write(stream, result, {})
    stream.write(b"\n]\n")
    return stream.getvalue()


def _write(stream: io.BytesIO, result: Result, extras: dict[str, Any]) -> None:
    for place, (key, value) in enumerate((_rows(result, 0, 0).to_dict() | extras).items()):
        stream.write(f"{',' if place else '{'}\n  {_encode(key)}: ".encode())
        if key not in _TABLES or value is None:
            stream.write(_encode(value).encode())
            continue
        for number, block in enumerate(_blocks(result, key)):
            rows = ",\n    ".join(map(_encode, block))
            stream.write(f"{',' if number else '['}\n    {rows}".encode())
        stream.write(b"\n  ]")
    stream.write(b"\n}")


def _blocks(result: Result, key: str) -> Iterator[list[dict[str, Any]]]:
    """A million agents as dictionaries would take a gigabyte, so they come a block at a time."""
    start = 0
    while block := _rows(result, start, start + _BLOCK).to_dict()[key]:
        yield block
        start += _BLOCK


def _rows(result: Result, start: int, stop: int) -> Result:
    tables = {
        name: {key: column[start:stop] for key, column in columns.items()}
        for name, columns in result.columns.items()
    }
    return replace(result, columns=tables)
