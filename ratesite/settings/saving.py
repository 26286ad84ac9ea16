"""Keeps settings in DATA_DIR/settings.env for later processes."""

import os

from billing.errors import Refused

from .environment import ENV_FILE, GIVEN_NAMES


def require_settable(name: str, value: str) -> None:
    if name in GIVEN_NAMES and os.environ[name] != value:
        raise Refused(f"{name} must be {value}, but the environment sets it to {os.environ[name]}.")


def save_settings(values: dict[str, str]) -> None:
    """Other lines stay as they are."""
    lines = ENV_FILE.read_text("utf-8-sig").splitlines() if ENV_FILE.exists() else []
    kept = [line for line in lines if line.removeprefix("export ").partition("=")[0] not in values]
    draft = ENV_FILE.with_suffix(".draft")
    draft.touch(mode=0o600)
    draft.write_text("\n".join([*kept, *(f"{name}={value}" for name, value in values.items()), ""]), "utf-8")
    draft.replace(ENV_FILE)
