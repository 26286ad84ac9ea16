"""Saves a copy of the keys, and puts it back."""

import os
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.utils import timezone

from billing.errors import Refused
from ratesite.settings.saving import require_settable, save_settings

HEADING = """\
# The key to this Ratesite's bank numbers and payment links. Keep it private, and apart from the backups.
# To put it back, run: ratesite load_key THIS-FILE
"""
MOST_BYTES = 10_000
SHORTEST = 32


class Keys(NamedTuple):
    secret: str
    bank: list[str]

    @classmethod
    def in_use(cls) -> "Keys":
        return cls(settings.SECRET_KEY, settings.BANK_KEYS)

    def __str__(self) -> str:
        return f"{HEADING}SECRET_KEY={self.secret}\nBANK_KEYS={','.join(self.bank)}\n"


def write_key_file(path: Path) -> None:
    if "\\" in path.name:
        raise Refused(f"{path.name} is a Windows path. Give one of this machine's, such as /media/usb.")
    if path.resolve().is_relative_to(settings.DATA_DIR):
        raise Refused(f"{path} is beside the data, and would be lost with it. Choose another disk.")
    if path.resolve().is_relative_to(settings.BACKUP_DIR.resolve()):
        raise Refused(
            f"{path} is with the backups, and whoever took those could read them. Choose another place."
        )
    if path.is_file() and read_key_file(path) == Keys.in_use():
        return
    try:
        _write_new(path, str(Keys.in_use()))
    except OSError as error:
        raise Refused(f"Cannot write {path}: {error.strerror}.") from None


def read_key_file(path: Path) -> Keys:
    """Read a saved copy, or a `secret-key` file itself."""
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES)
    except OSError as error:
        raise Refused(f"Cannot read {path}: {error.strerror}.") from None
    text = content.decode("utf-16" if content.startswith(b"\xff\xfe") else "utf-8-sig", errors="replace")
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("#")]
    values = dict(line.partition("=")[::2] for line in lines)
    is_bare = len(lines) == 1 and len(lines[0]) >= SHORTEST and " " not in lines[0]
    secret = values.get("SECRET_KEY") or (lines[0] if is_bare else "")
    if not secret or not secret.isprintable():
        raise Refused(f"{path} is not a file that “ratesite save_key” made.")
    return Keys(secret, [key.strip() for key in values.get("BANK_KEYS", "").split(",") if key.strip()])


def install(keys: Keys) -> None:
    """Make these the keys from the next start. The ones that they replace are kept in a file beside them."""
    if keys == Keys.in_use():
        return
    require_settable("SECRET_KEY", keys.secret)
    require_settable("BANK_KEYS", ",".join(keys.bank))
    _write_new(
        settings.DATA_DIR / f"key-replaced-{timezone.localtime():%Y%m%d-%H%M%S-%f}", str(Keys.in_use())
    )
    draft = settings.SECRET_KEY_FILE.with_suffix(".draft")
    draft.unlink(missing_ok=True)
    _write_new(draft, keys.secret)
    draft.replace(settings.SECRET_KEY_FILE)
    # An empty value leaves it to the file.
    save_settings({"SECRET_KEY": "", "BANK_KEYS": ",".join(keys.bank)})


def _write_new(path: Path, text: str) -> None:
    with open(path, "x", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
