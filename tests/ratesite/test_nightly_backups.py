"""Backups are made each night, thinned out and proved, and the key is saved apart from them."""

import errno
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from io import StringIO

import pytest
import time_machine
from django.core.management import CommandError, call_command
from django.db import OperationalError, connection
from django.test import Client
from django.utils import timezone

from billing.errors import Refused
from billing.models.recovery import Recovery
from billing.models.upkeep import Installation, TaskRecord
from billing.services.health.checks import find_problems
from ratesite.backups import nightly
from ratesite.backups.keeping import to_keep
from ratesite.full_disk import is_out_of_room
from ratesite.key_files import Keys, read_key_file
from tests.factories import make_account
from tests.servers import ROOT


class Nights:
    """The writing and proving of one backup are tried in `test_recovery_drill.py`."""

    def __init__(self, folder, clock):
        self.folder = folder
        self.proved = []
        self.refusal = None
        self._clock = clock

    def at(self, text):
        self._clock.move_to(timezone.make_aware(datetime.fromisoformat(f"2026-{text}")).timestamp())
        nightly.tend_backups()
        return sorted(path.name[14:-6] for path in self.folder.glob("ratesite-2*.zip"))

    def prove(self, path):
        self.proved.append(path.name[14:19])
        if self.refusal:
            raise Refused(self.refusal)


@pytest.fixture
def nights(db, settings, tmp_path, monkeypatch):
    settings.BACKUP_DIR = tmp_path / "backups"
    settings.BACKUP_DIR.mkdir()
    settings.BACKUP_DIR_IS_CHOSEN = True
    with time_machine.travel(datetime(2026, 1, 1, tzinfo=UTC), tick=False) as clock:
        nights = Nights(settings.BACKUP_DIR, clock)
        monkeypatch.setattr(nightly, "write_backup", lambda path: path.touch(exist_ok=False))
        monkeypatch.setattr(nightly, "prove_backup", nights.prove)
        yield nights


def backup_problems():
    return [(each.title, each.cause) for each in find_problems() if each.subject == "backup"]


def test_one_is_made_at_the_start_then_each_night_and_after_a_night_switched_off(nights):
    assert nights.at("03-02 14:00") == []
    make_account()
    for moment in ("03-02 14:05", "03-02 23:00", "03-03 00:55", "03-03 01:00", "03-03 01:05", "03-06 08:00"):
        made = nights.at(moment)
    assert made == ["03-02-1405", "03-03-0100", "03-06-0800"] and backup_problems() == []


def test_the_end_of_a_recovery_is_backed_up_at_once(nights):
    make_account()
    nights.at("03-02 09:00")
    now = timezone.now()
    Recovery.objects.create(backup_made_at=now, last_account_id=1, finished_at=now + timedelta(hours=1))
    nights.at("03-02 10:05")
    assert nights.at("03-02 10:10") == ["03-02-0900", "03-02-1005"]


def test_ten_years_leave_fourteen_days_eight_weeks_and_twenty_four_months():
    last = datetime(2036, 12, 31, 1)  # A Wednesday.
    kept = set()
    for ago in range(3653, -1, -1):
        kept = to_keep({*kept, last - timedelta(days=ago)})
    days = {datetime(2036, 12, day, 1) for day in range(18, 32)}
    sundays = {datetime(2036, *day, 1) for day in ((11, 16), (11, 23), (11, 30), (12, 7), (12, 14))}
    months = {datetime(2035 + at // 12, at % 12 + 1, 1, 1) - timedelta(days=1) for at in range(1, 24)}
    assert kept == days | sundays | months


def test_old_ones_are_deleted_and_no_other_file_is(nights):
    make_account()
    others = [nights.folder / name for name in ("notes.txt", "backup.zip", "ratesite-final.zip")]
    for other in others:
        other.touch()
    for day in range(2, 21):
        made = nights.at(f"03-{day:02} 02:00")
    assert [int(each[3:5]) for each in made] == list(range(7, 21)) and all(each.exists() for each in others)


def test_an_unplugged_disk_is_said_and_not_papered_over(nights):
    make_account()
    nights.folder.rmdir()
    nights.at("03-02 02:00")
    assert backup_problems() == [("Backups are failing", f"The folder {nights.folder} is not there.")]
    nights.folder.mkdir()
    assert nights.at("03-02 02:25") == []
    assert nights.at("03-02 02:30") == ["03-02-0230"] and backup_problems() == []


def test_one_is_proved_each_week_and_after_a_failure_each_night(nights):
    make_account()
    for day in range(2, 13):
        nights.refusal = "Damaged." if day in (9, 10) else None
        for hour in (2, 14):
            nights.at(f"03-{day:02} {hour + (day > 8):02}:00")
        assert backup_problems() == [("A backup failed its test", "Damaged.")] * (day in (9, 10))
    assert nights.proved == ["03-02", "03-09", "03-10", "03-11"]


def test_a_city_can_leave_backups_to_its_own_tools(nights, settings):
    make_account()
    settings.BACKUPS = False
    assert nights.at("03-02 02:00") == [] and not TaskRecord.objects.exists()


def test_the_key_is_saved_apart_for_its_owner_alone_and_over_nothing(nights, settings, tmp_path):
    (tmp_path / "taken").write_text("a" * 40)
    for path, cause in (
        (settings.DATA_DIR / "key", "beside the data"),
        (nights.folder / "key", "with the backups"),
        (tmp_path / "taken", "File exists"),
        (tmp_path / "nowhere/key", "No such file"),
        (tmp_path / "E:\\key", "Windows path"),
    ):
        with pytest.raises(CommandError, match=cause):
            call_command("save_key", path)
    assert not Installation.current().keys_are_saved
    for _ in range(2):
        call_command("save_key", tmp_path, stdout=StringIO())
    assert (
        tmp_path / "ratesite-key"
    ).stat().st_mode & 0o777 == 0o600 and Installation.current().keys_are_saved


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_key_file_that_notepad_has_saved_is_the_same_key(tmp_path, encoding):
    keys = Keys("$ecret=#1", ["a" * 32, "b" * 32])
    (tmp_path / "key").write_text(str(keys), encoding, newline="\r\n")
    assert read_key_file(tmp_path / "key") == keys


@pytest.mark.parametrize(
    "content", [b"", b"Dear Ann, here is the key that you asked me for.", b"PK\3\4" * 50]
)
def test_any_other_file_is_no_key(tmp_path, content):
    (tmp_path / "key").write_bytes(content)
    with pytest.raises(Refused, match="not a file that"):
        read_key_file(tmp_path / "key")


@pytest.mark.parametrize(
    ("folder", "cause"), [("E:\\backups", "full path"), ("{}/backups", "beside the data")]
)
def test_setup_refuses_a_folder_that_is_no_safer(transactional_db, settings, folder, cause):
    given = {"name": "Town", "admin_email": "a@example.org", "backup_dir": folder.format(settings.DATA_DIR)}
    with pytest.raises(CommandError, match=cause):
        call_command("setup", **given)


def test_a_full_disk_is_told_from_other_faults(db):
    assert is_out_of_room(OSError(errno.ENOSPC, "No space")) and not is_out_of_room(OSError(errno.EIO, "Bad"))
    assert not is_out_of_room(OperationalError("database is locked"))


def test_a_page_says_that_the_disk_is_full(db):
    def fill(execute, *arguments):
        raise OperationalError from OSError(errno.ENOSPC, "No space left on device")

    with connection.execute_wrapper(fill):
        answer = Client(raise_request_exception=False).get("/rates/")
    assert answer.status_code == 503 and "disk is full" in answer.text


def test_windows_is_told_the_way_through_wsl():
    program = "import sys; sys.modules['fcntl'] = None; from ratesite.cli import main"
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 1 and "wsl --install" in done.stderr and "Traceback" not in done.stderr
