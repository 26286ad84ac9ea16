import pytest

from billing.imports import spool
from billing.imports.spool import Spool


@pytest.fixture
def rows(tmp_path, monkeypatch):
    """Ten keys, whose second rows come after all of the first."""
    monkeypatch.setattr(spool, "HELD_ROWS", 7)
    monkeypatch.setattr(spool, "BUCKETS", 2)
    held = Spool(tmp_path, keys_in_a_run=5)
    for turn in (1, 2):
        for key in "abcdefghij":
            held.add(key, (key, turn))
    return held


@pytest.mark.parametrize(
    ("sizes", "keys"),
    [((8,), ["abcd", "efgh", "ij"]), ((8, 2), ["a", "bcde", "fghi", "j"]), ((20, 50), ["abcdefghij"])],
)
def test_batches_keep_the_files_order_and_each_key_whole(rows, sizes, keys):
    batches = list(rows.batches(*sizes))
    assert ["".join(batch) for batch in batches] == keys
    assert all(group == [(key, 1), (key, 2)] for batch in batches for key, group in batch.items())
