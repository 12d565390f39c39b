"""The record of finished runs: a line each, appended as they end, in any order."""

import json
import os
import zlib
from collections.abc import Iterator
from typing import IO

import numpy as np

from .work import Record

_encode = json.JSONEncoder(separators=(",", ":"), default=np.generic.item).encode


class Journal:
    """Each line is a checksum and a record. A torn or damaged line counts as a run not made."""

    def __init__(self, stream: IO[bytes], columns: list[str]) -> None:
        self._stream, self._columns = stream, columns
        self._torn = False

    def __iter__(self) -> Iterator[Record]:
        self._stream.seek(0)
        for line in self._stream:
            self._torn = not line.endswith(b"\n")
            checksum, _, text = line.rstrip().partition(b" ")
            if text and checksum == _checksum(text):
                places, error, warnings, values = json.loads(text)
                yield Record(
                    places, error, warnings, dict(zip(self._columns, values, strict=False))
                )

    def append(self, record: Record) -> None:
        """Hand the record to the system at once, so that it outlives this process."""
        values = [record.scalars[key] for key in self._columns] if record.scalars else []
        text = _encode([record.places, record.error, record.warnings, values]).encode()
        line = b"\n" * self._torn + _checksum(text) + b" " + text + b"\n"
        self._torn = False
        try:
            # Unbuffered, or a full disk would fail once more as the file closes.
            while line:
                line = line[os.write(self._stream.fileno(), line) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, self._stream.name) from None


def _checksum(text: bytes) -> bytes:
    return b"%08x" % zlib.crc32(text)
