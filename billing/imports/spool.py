"""Grouping a file's rows by key, however they are ordered, in bounded memory."""

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from . import limits
from .errors import FileRefused, quoted

HELD_ROWS = 100_000
# Keys that first appear together stay together, so the database is written in roughly the file's order.
KEYS_IN_A_RUN = 8
BUCKETS = 512


class Spool:
    """Rows are plain tuples, which pickle fastest. Only this process reads the file back."""

    def __init__(self, scratch: Path, keys_in_a_run: int = KEYS_IN_A_RUN) -> None:
        self.count = 0
        self._keys_in_a_run = keys_in_a_run
        self._path = Path(tempfile.mkdtemp(dir=scratch)) / "spool"
        self._held: defaultdict[str, list[Any]] = defaultdict(list)
        self._bucket_of: dict[str, int] = {}
        self._offsets: defaultdict[int, list[int]] = defaultdict(list)

    def add(self, key: str, row: tuple[Any, ...]) -> None:
        self._held[key].append(row)
        self.count += 1
        if not self.count % HELD_ROWS:
            self._flush()

    def _flush(self) -> None:
        if self.count > limits.ROWS:
            raise FileRefused(f"The file has more than {limits.ROWS:,} values. Split it.")
        buckets: defaultdict[int, dict[str, list[Any]]] = defaultdict(dict)
        for key, rows in self._held.items():
            bucket = self._bucket_of.setdefault(key, len(self._bucket_of) // self._keys_in_a_run % BUCKETS)
            buckets[bucket][key] = rows
        with self._path.open("ab") as file:
            for bucket, groups in buckets.items():
                self._offsets[bucket].append(file.tell())
                pickle.dump(groups, file, pickle.HIGHEST_PROTOCOL)
        self._held.clear()

    def keys(self) -> list[str]:
        return list(self._bucket_of.keys() | self._held.keys())

    def groups(self) -> Iterator[tuple[str, list[Any]]]:
        """Each key with all its rows, in the order they were added."""
        self._flush()
        with self._path.open("rb") as file:
            for offsets in self._offsets.values():
                merged: defaultdict[str, list[Any]] = defaultdict(list)
                for offset in offsets:
                    file.seek(offset)
                    for key, rows in pickle.load(file).items():
                        merged[key] += rows
                        if len(merged[key]) > limits.ROWS_FOR_ONE_KEY:
                            raise FileRefused(
                                f"The file has more than {limits.ROWS_FOR_ONE_KEY:,} rows "
                                f"for {quoted(key)}. Split it."
                            )
                yield from merged.items()

    def batches(self, size: int, first_size: int = 0) -> Iterator[dict[str, list[Any]]]:
        """Whole groups, about `size` rows at a time. The first batch may be given a smaller size."""
        batch, count = {}, 0
        limit = min(first_size or size, size)
        for key, rows in self.groups():
            batch[key] = rows
            count += len(rows)
            if count >= limit:
                yield batch
                limit = size
                batch, count = {}, 0
        if batch:
            yield batch
