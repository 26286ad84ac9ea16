import os
import secrets
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from getpass import getpass
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from django.conf import settings
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ImproperlyConfigured, ValidationError
from django.core.management import call_command
from django.core.management.base import CommandError, CommandParser
from django.db import transaction

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Bill, IntervalDay, Utility
from billing.models.upkeep import Installation
from billing.services.health.keys import SAVE, note_keys, unsaved_key_problems
from ratesite.management.base import OperatorCommand
from ratesite.settings.environment import DATA_DIR, site_address
from ratesite.settings.saving import require_settable, save_settings
from tariffs.services import load_shipped


class Command(OperatorCommand):
    help = (
        "Prepares a new installation: the utility's name and time zone, the first administrator and the "
        "shipped tariffs. On a terminal it asks for what is missing. Safe to repeat."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--name", help="The utility's name, as customers know it.")
        parser.add_argument("--time-zone", help="Such as America/Chicago.")
        parser.add_argument("--admin-email", help="The first administrator's login.")
        parser.add_argument(
            "--password-stdin",
            action="store_true",
            help="Read that login's password from standard input. Without a terminal, one is made up.",
        )
        parser.add_argument("--site-url", help="The public address, such as https://water.example.org.")
        parser.add_argument(
            "--backup-dir", help="The folder for nightly backups, on another disk or machine."
        )
        parser.add_argument(
            "--save-key", metavar="FILE", help="Save a copy of the key there, such as on a USB stick."
        )
        parser.add_argument("--no-tariffs", action="store_true", help="Leave out the shipped tariffs.")

    def handle(self, *args: Any, **options: Any) -> None:
        self.options = options
        self.asking = sys.stdin.isatty() and not options["password_stdin"]
        call_command("migrate", verbosity=0)
        utility = Utility.current()
        if utility.is_demo:
            raise Refused(f"This database holds the demo. Set DATA_DIR to a new folder (it is {DATA_DIR}).")

        known_name = None if utility._state.adding else utility.name
        utility.name = self._value("name", "Utility's name", _name, known_name)
        zone = self._value("time_zone", "Time zone, such as America/Chicago", _zone, os.getenv("TIME_ZONE"))
        saved = {"TIME_ZONE": zone}
        if options["site_url"]:
            saved["SITE_URL"] = self._value("site_url", "Public address", _site, None)
        if options["backup_dir"]:
            saved["BACKUP_DIR"] = self._value("backup_dir", "", _backup_folder, None)
        first = User.objects.filter(is_superuser=True).values_list("email", flat=True).first()
        email = self._value("admin_email", "Administrator's email", _admin_email, first)
        is_new = not User.objects.filter(email=email).exists()
        password = self._password(email) if is_new else None

        with transaction.atomic():
            utility.save()
            if is_new and password is None:
                made_up = secrets.token_urlsafe(12)
                User.objects.create_superuser(email, made_up)
                transaction.on_commit(lambda: self.stdout.write(f"Password for {email}: {made_up}"))
            elif is_new:
                User.objects.create_superuser(email, password)
            # A later visit about backups must not bring tariffs that the first one left out.
            is_about_backups = known_name and (options["backup_dir"] or options["save_key"])
            if not options["no_tariffs"] and not is_about_backups:
                load_shipped(as_examples=True)
            save_settings(saved)
        if not is_new:
            self.stdout.write(f"{email} is an administrator already; the password is unchanged.")
        self.stdout.write(f"{utility.name} is set up, in {zone}, with its data in {DATA_DIR}.")
        note_keys()
        self._protect(backups_are_placed=settings.BACKUP_DIR_IS_CHOSEN or "BACKUP_DIR" in saved)
        self.stdout.write("Start it with the serve command.")

    def _protect(self, *, backups_are_placed: bool) -> None:
        """See to a dead disk: where the backups go, and a copy of the key."""
        if not backups_are_placed:
            question = "Folder for nightly backups, on another disk or machine"
            if not self._offer(question, lambda text: save_settings({"BACKUP_DIR": _backup_folder(text)})):
                self.stdout.write(
                    "Backups will be kept beside the data. Choose a safer folder with --backup-dir."
                )
        if self.options["save_key"]:
            self._save_key(self.options["save_key"])
        elif any(unsaved_key_problems(Installation.current())):
            self.stdout.write(
                "No backup holds the key to customers' bank numbers, so it needs a copy of its own."
            )
            if not self._offer("File to save the key in, such as one on a USB stick", self._save_key):
                self.stdout.write(SAVE)

    def _save_key(self, file: str) -> None:
        call_command("save_key", file, stdout=self.stdout)

    def _offer(self, question: str, act: Callable[[str], None]) -> bool:
        """Ask on a terminal until the answer works, or is left empty."""
        with suppress(EOFError, KeyboardInterrupt):
            while self.asking and (answer := input(f"{question} (Enter for later): ").strip()):
                try:
                    act(answer)
                except (CommandError, ValidationError) as error:
                    self.stderr.write(" ".join(getattr(error, "messages", [str(error)])))
                else:
                    return True
        return False

    def _value(self, option: str, question: str, clean: Callable[[str], str], known: str | None) -> str:
        flag = f"--{option.replace('_', '-')}"
        given = self.options[option] if self.options[option] is not None else known
        if given is None and not self.asking:
            raise Refused(f"Give {flag}.")
        while True:
            try:
                return clean((input(f"{question}: ") if given is None else given).strip())
            except ValidationError as error:
                if given is not None:
                    raise Refused(f"{flag}: {' '.join(error.messages)}") from error
                self.stderr.write(" ".join(error.messages))
            except (EOFError, KeyboardInterrupt):
                raise Refused("Stopped; nothing was saved.") from None

    def _password(self, email: str) -> str | None:
        while self.asking or self.options["password_stdin"]:
            try:
                password = getpass("Password: ") if self.asking else sys.stdin.readline().rstrip("\r\n")
                validate_password(password, User(email=email))
                if self.asking and getpass("Password, again: ") != password:
                    raise ValidationError("The two differ.")
                return password
            except ValidationError as error:
                if not self.asking:
                    raise Refused(" ".join(error.messages)) from error
                self.stderr.write(" ".join(error.messages))
            except (EOFError, KeyboardInterrupt):
                raise Refused("Stopped; nothing was saved.") from None
        return None


def _name(text: str) -> str:
    return Utility._meta.get_field("name").clean(" ".join(text.split()), None)


def _zone(text: str) -> str:
    zone = {name.lower(): name for name in available_timezones()}.get(text.lower().replace(" ", "_"))
    if zone is None:
        raise ValidationError(f"{text!r} is not a time zone; use a name such as America/Chicago.")
    require_settable("TIME_ZONE", zone)
    if zone != settings.TIME_ZONE and (IntervalDay.objects.exists() or Bill.objects.exists()):
        raise Refused(f"The time zone must stay {settings.TIME_ZONE}: stored days and bills depend on it.")
    return zone


def _site(text: str) -> str:
    try:
        address = site_address(text)
    except ImproperlyConfigured as error:
        raise ValidationError(str(error).removeprefix("SITE_URL: ")) from error
    require_settable("SITE_URL", address)
    return address


def _backup_folder(text: str) -> str:
    if not Path(text).expanduser().is_absolute():
        raise ValidationError(f"{text} is not a full path on this machine, such as /mnt/disk2/ratesite.")
    folder = Path(text).expanduser().resolve()
    if folder.is_relative_to(DATA_DIR):
        raise ValidationError(f"{folder} is beside the data, and would be lost with it.")
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ValidationError(f"Cannot write in {folder}: {error.strerror}.") from error
    require_settable("BACKUP_DIR", str(folder))
    return str(folder)


def _admin_email(text: str) -> str:
    email = User._meta.get_field("email").clean(text.lower(), None)
    if User.objects.filter(email=email, is_superuser=False).exists():
        raise ValidationError(f"{email} is a login already, and not an administrator.")
    return email
