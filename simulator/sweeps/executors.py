"""The one seam between a sweep and the places where it runs."""

from collections import Counter, deque
from collections.abc import Iterator
from itertools import islice
from typing import Protocol

from .work import Job, Record, run_batch

_ATTEMPTS = 3

Batch = list[Job]


class Executor(Protocol):
    """Somewhere to call `run_batch`."""

    largest_batch: int

    def has_room(self) -> bool:
        """Whether to hand over another batch now. Always true when none is under way."""

    def submit(self, batch: Batch) -> None: ...

    def collect(self) -> tuple[Batch, list[Record] | None]:
        """Wait for any batch to end. Its records are None if its worker died."""

    def close(self) -> None: ...


class InProcess:
    """Runs in the calling process."""

    largest_batch = 1

    def __init__(self) -> None:
        self._batches: list[Batch] = []

    def has_room(self) -> bool:
        return not self._batches

    def submit(self, batch: Batch) -> None:
        self._batches.append(batch)

    def collect(self) -> tuple[Batch, list[Record]]:
        batch = self._batches.pop()
        return batch, run_batch(batch)

    def close(self) -> None:
        pass


def execute(jobs: Iterator[Job], executor: Executor) -> Iterator[Record]:
    """A record for every job, in any order, with only a few batches in memory at once."""
    returned, suspects = deque[Job](), deque[Job]()
    deaths, size, under_way = Counter[int](), 1, 0

    def next_batch() -> Batch:
        if suspects:  # Alone, so that a run which kills its worker takes no other with it.
            return [suspects.popleft()]
        batch = [returned.popleft() for _ in range(min(size, len(returned)))]
        return batch + list(islice(jobs, size - len(batch)))

    while True:
        while executor.has_room() and (batch := next_batch()):
            executor.submit(batch)
            under_way += 1
        if not under_way:
            return
        batch, records = executor.collect()
        under_way -= 1
        if records is not None:
            yield from records
            returned += batch[len(records) :]
            grown = len(records) + (len(records) == len(batch)) * (1 + len(batch) // 2)
            size = min(grown, executor.largest_batch)
            continue
        for job in batch:
            deaths[job.places[0]] += 1
            if deaths[job.places[0]] < _ATTEMPTS:
                suspects.append(job)
            else:
                cause = f"its worker died {_ATTEMPTS} times, perhaps for lack of memory."
                yield Record(job.places, cause, [], {})
