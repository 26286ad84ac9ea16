import pytest

from tariffs.engine import TariffError
from tariffs.files import read_path, read_schedules

VERSION = """\
  - effective_from: 2025-07-01
    status: published
    charges:
      - code: fee
        kind: fixed
        label: Fee
        price: 10
"""
FILE = f"code: flat\nname: Flat\npublic: no\nversions:\n{VERSION}"


def test_a_draft_may_share_its_date_with_a_published_version():
    [schedule] = read_schedules((FILE + VERSION.replace("published", "draft")).encode())
    assert (schedule.public, [version.draft for version in schedule.versions]) == (False, [False, True])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("public", "open", "line 3: open is not a field of a schedule"),
        ("flat", "flat rate", "line 1: code: give up to 100"),
        ("Flat", "", "line 2: name: give a name"),
        ("Flat", "[Flat]", "line 2: name: must be a single value"),
        ("public: no", "public: maybe", "line 3: public: maybe is neither"),
        (VERSION, "  []", "line 5: versions: give a list of 1 to 200"),
        (VERSION, "  - soon", "line 5: a version is a set of named fields"),
        (VERSION, VERSION * 2, "two published versions have the same effective_from"),
        ("2025-07-01", "7/1/25", "line 5: effective_from: give a date"),
        ("published", "final", "line 6: status: give draft or published"),
        ("10", "ten", "line 11: charges > fee > price: unknown name ten"),
        ("label: Fee", "", "line 8: charges > fee > label: this is required"),
    ],
    ids=lambda text: text[:25],
)
def test_a_mistake_is_refused_at_its_line(old, new, cause):
    with pytest.raises(TariffError, match=cause):
        read_schedules(FILE.replace(old, new).encode())


def test_a_folder_is_not_a_file(tmp_path):
    with pytest.raises(TariffError, match="there is no such file"):
        read_path(tmp_path)


def test_a_huge_file_is_read_only_far_enough_to_refuse_it(tmp_path):
    (tmp_path / "huge").write_bytes(bytes(1_500_000))
    assert len(read_path(tmp_path / "huge")) == 1_000_001
