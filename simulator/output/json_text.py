"""JSON with a line for each row of a table, in pieces, so that no large table is held whole."""

import io
import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

_encode = json.JSONEncoder(allow_nan=False, default=lambda numbers: numbers.tolist()).encode


def json_pieces(value: Any) -> Iterator[str]:
    """The text, with a final line end. An iterator of rows stands for a list."""
    yield from _pieces(value, "")
    yield "\n"


def json_bytes(value: Any) -> bytes:
    """The same text in UTF-8."""
    stream = io.BytesIO()
    stream.writelines(map(str.encode, json_pieces(value)))
    return stream.getvalue()


def _pieces(value: Any, indent: str) -> Iterator[str]:
    inner = indent + "  "
    if isinstance(value, dict) and value:
        for place, (key, item) in enumerate(value.items()):
            yield f"{',' if place else '{'}\n{inner}{_encode(key)}: "
            yield from _pieces(item, inner)
        yield f"\n{indent}}}"
    elif isinstance(value, Iterator) or _is_table(value):
        yield "["
        yield from _rows(iter(value), inner) if indent else _objects(iter(value), inner)
        yield f"\n{indent}]"
    else:
        yield _encode(value)


def _rows(rows: Iterator[Any], indent: str) -> Iterator[str]:
    comma = ""
    while block := list(islice(rows, 1000)):
        yield comma + ",".join([f"\n{indent}{_encode(row)}" for row in block])
        comma = ","


def _objects(objects: Iterator[Any], indent: str) -> Iterator[str]:
    for place, item in enumerate(objects):
        yield f"{',' if place else ''}\n{indent}"
        yield from _pieces(item, indent)


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)
