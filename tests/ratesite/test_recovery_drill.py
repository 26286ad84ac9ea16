"""Follows the drill in docs/operations.md, with the real commands, processes and files, and Stripe's SDK."""

import json
import re
import shlex
import shutil
import sqlite3
import subprocess
from configparser import ConfigParser
from zipfile import ZipFile

import pytest
import requests
from lxml import html

from tests.pages import MAIN_FORM, filled_in, words
from tests.ratesite.town import SETUP
from tests.servers import ROOT, Site, wait_until

pytestmark = pytest.mark.slow
KEY = "/media/usb/ratesite-key"
BACKUPS = "/mnt/backups"
SCENES = "tests.ratesite.drill_scenes"


def section_of_the_drill():
    return (ROOT / "docs/operations.md").read_text().partition("## A recovery drill")[2].partition("\n## ")[0]


def site_at(folder, stripe):
    settings = {"DJANGO_SETTINGS_MODULE": "tests.ratesite.drill_settings", "PYTHONPATH": str(ROOT)}
    return Site(folder, STAND_IN=stripe.url, **settings)


def scene(site, name):
    return site.manage("shell", "-v0", "-c", f"from {SCENES} import *; {name}()").strip()


def attempt(site, *arguments, stdout=subprocess.PIPE):
    command = [*site.command, *map(str, arguments)]
    return subprocess.run(
        command, env=site.env, cwd=site.folder, stdout=stdout, stderr=subprocess.PIPE, text=True
    )


class Clerk:
    """Works in the office by the words on its links and buttons."""

    def __init__(self, site):
        self._url = site.url
        self._browser = requests.Session()
        self._browser.trust_env = False
        self._browser.cookies["sessionid"] = scene(site, "sign_in")
        self._show(self._browser.get(f"{site.url}/staff/"))

    def follow(self, label):
        [path, *_] = self._page.xpath("//main//a[contains(normalize-space(), $label)]/@href", label=label)
        self._show(self._browser.get(self._url + path))

    def press(self, label, files=None, **fields):
        [form] = self._page.xpath(f"{MAIN_FORM}[.//button[normalize-space()=$label]]", label=label)
        url = self._url + form.action if form.action else self._at
        self._show(self._browser.post(url, filled_in(form, fields), files=files))

    def _show(self, response):
        response.raise_for_status()
        self._at = response.url
        self._page = html.fromstring(response.text)
        self.text = words(self._page)


@pytest.fixture
def old(tmp_path, stripe_stand_in):
    """A town with four drafts of $102.90 due, a card with a limit of $50, and a guest who owes $604.57."""
    with site_at(tmp_path / "old", stripe_stand_in) as site:
        site.manage(*SETUP, "--backup-dir", tmp_path / "backups", "--save-key", tmp_path / "key")
        site.manage("shell", "-c", f"from {SCENES} import *; found()")
        yield site


def test_after_a_dead_disk_nobody_pays_twice(old, tmp_path, stripe_stand_in):
    stripe = stripe_stand_in
    customer = stripe.new("customer")["id"]
    card = stripe.new("payment_method", customer=customer)["id"]
    old.manage("shell", "-c", f"from {SCENES} import *; save_card({customer!r}, {card!r})")
    old.manage("upkeep", "--once")
    [backup] = (tmp_path / "backups").iterdir()
    health = attempt(old, "health")
    assert "One was last proved" in health.stdout and "backup" not in health.stderr

    stripe.complete(scene(old, "pay_as_guest"))
    scene(old, "collect")
    sent = old.manage("export_ach")
    owed = json.loads(scene(old, "balances"))
    assert owed == [0, 0, 0, 0, 5290, 0]
    shutil.rmtree(old.folder / "data")

    drill = section_of_the_drill()
    *commands, serve = (shlex.split(line)[1:] for line in re.findall(r"^ratesite .*", drill, re.M))
    places = {KEY: tmp_path / "key", BACKUPS: tmp_path / "backups"}
    with site_at(tmp_path / "new", stripe) as new:
        for command in commands:
            done = attempt(
                new, *(backup if each.endswith(".zip") else places.get(each, each) for each in command)
            )
            assert (done.returncode, done.stderr) == (0, "")
        scene(new, "collect_cards")
        assert "After a restore" in attempt(new, "export_ach").stderr
        new.serve(*serve)

        clerk = Clerk(new)
        pressed = re.findall(r"Press \*\*(.*?)\*\*", drill)
        assert pressed == ["Ask Stripe", "Upload a file of drafts", "Go on collecting"]
        clerk.follow("After a restore")
        clerk.press("Ask Stripe" if "Ask again" not in clerk.text else "Ask again")
        assert "Brought back: 2 payments, for $654.57" in clerk.text
        clerk.follow("Upload a file of drafts")
        clerk.press("Upload", files={"file": ("drafts.ach", sent)}, was_sent="on")
        assert "Recorded 4 drafts of $411.60" in clerk.text
        clerk.follow("Go on collecting")
        clerk.press("Go on collecting", drafts="on", payments="on", other_work="on")
        assert "Collecting goes on" in clerk.text

        scene(new, "collect")
        assert new.manage("export_ach") == "" and json.loads(scene(new, "balances")) == owed
        assert sorted(each["amount"] for each in stripe.all("payment_intent")) == [5000, 60457]
        new.manage("verify_ledger")


def test_the_wrong_key_is_said_at_once_and_can_be_put_right_afterwards(old, tmp_path, stripe_stand_in):
    old.manage("backup", tmp_path / "a.zip")
    with site_at(tmp_path / "new", stripe_stand_in) as new:
        restored = attempt(new, "restore", "--planned-move", tmp_path / "a.zip")
        assert restored.returncode == 0 and "cannot read the bank numbers of account 0 (" in restored.stderr
        new.kill(new.serve())
        assert "The key is not the one" in new.log()
        (tmp_path / "other").write_text("x" * 64)
        assert "another key" in attempt(new, "load_key", tmp_path / "other").stderr
        scene(new, "enroll_again")
        new.manage("load_key", tmp_path / "key")
        assert "key" not in attempt(new, "health").stdout
        assert len(re.findall(r"^627", new.manage("export_ach"), re.M)) == 4


@pytest.mark.parametrize("is_of_1_5", [False, True])
def test_mail_that_was_waiting_keeps_its_dates(old, tmp_path, stripe_stand_in, is_of_1_5):
    old.manage("backup", backup := tmp_path / "a.zip")
    if is_of_1_5:
        with ZipFile(tmp_path / "a.zip") as new, ZipFile(backup := tmp_path / "b.zip", "w") as earlier:
            for name in new.namelist():
                text = re.sub(r'{"\$date":(".*?")}', r"\1", new.read(name).decode())
                earlier.writestr(name, text.replace("keeps_dates", "other"))
    with site_at(tmp_path / "new", stripe_stand_in) as new:
        new.manage("restore", "--planned-move", backup)
        assert scene(new, "read_mail") == scene(old, "read_mail") != "[]"


def test_the_units_command_makes_a_backup_and_proves_it_and_a_wrong_ledger_fails_the_proof(old, tmp_path):
    unit = ConfigParser()
    unit.read(ROOT / "deploy/ratesite.service")
    database = sqlite3.connect(old.folder / "data/ratesite.sqlite3", isolation_level=None)
    proved = "SELECT succeeded_at FROM billing_taskrecord WHERE name = 'backup proof'"
    # As a full disk leaves them.
    (old.folder / "data/queue-control").mkdir(exist_ok=True)
    (old.folder / "data/queue-control/celery.exchange").write_text("")
    (old.folder / "data/queue/0_empty.celery.msg").touch()
    server = old.serve(shlex.split(unit["Service"]["ExecStart"])[1])
    wait_until(lambda: database.execute(proved).fetchone()[0], 240)
    wait_until(
        lambda: database.execute("SELECT 1 FROM billing_taskrecord WHERE name LIKE 'billing.%'").fetchone()
    )
    assert "stopped" not in old.log()
    server.terminate()
    server.wait()
    [backup] = (tmp_path / "backups").iterdir()
    assert not (old.folder / "data/backup-proof").exists()

    backup.unlink()
    database.execute("DELETE FROM billing_taskrecord")
    database.execute("DROP TRIGGER billing_ledgerentry_no_update")
    database.execute("UPDATE billing_ledgerentry SET amount_cents = 1 WHERE id = 1")
    old.manage("upkeep", "--once")
    health = attempt(old, "health")
    assert health.returncode == 1 and re.search(r"A backup failed its test.*faults", health.stdout)


def test_a_full_disk_ends_in_a_sentence_and_the_file_is_not_lost(old):
    with open("/dev/full", "w") as full:
        drafts, bills = (attempt(old, command, stdout=full) for command in ("export_ach", "export_bills"))
    assert (drafts.returncode, bills.returncode) == (1, 1)
    assert len(drafts.stderr.splitlines()) == len(bills.stderr.splitlines()) == 1
    assert "run this again" in drafts.stderr and "The disk is full" in bills.stderr
    assert len(re.findall(r"^627", old.manage("export_ach"), re.M)) == 4
