"""Backups, and the watch on the installation's health."""

from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

from .environment import DATA_DIR as DATA_DIR
from .environment import GIVEN_NAMES, env_flag, env_text

BACKUPS = env_flag("BACKUPS", True)
BACKUP_DIR_IS_CHOSEN = bool(env_text("BACKUP_DIR"))
BACKUP_DIR = DATA_DIR / Path(env_text("BACKUP_DIR") or "backups").expanduser()
# Whoever puts keys in the environment keeps them somewhere already.
KEYS_ARE_IN_DATA_DIR = "SECRET_KEY" not in GIVEN_NAMES or (
    bool(env_text("BANK_KEYS")) and "BANK_KEYS" not in GIVEN_NAMES
)
SQLITE_IS_PATCHED = env_flag("SQLITE_IS_PATCHED", False)
HEALTH_PING_URL = env_text("HEALTH_PING_URL").strip()
if HEALTH_PING_URL and not HEALTH_PING_URL.startswith(("https://", "http://")):
    raise ImproperlyConfigured("HEALTH_PING_URL must begin with https:// or http://.")
