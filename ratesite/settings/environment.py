"""Where settings come from, and where the product's files and its data live."""

from pathlib import Path
from urllib.parse import urlsplit

import environ
import platformdirs
from django.core.exceptions import ImproperlyConfigured

PACKAGE_DIR = Path(__file__).resolve().parent.parent
IN_CHECKOUT = (PACKAGE_DIR.parent / "manage.py").exists()
# The wheel carries templates/, static/ and locale/ inside the package.
ASSETS_DIR = PACKAGE_DIR.parent if IN_CHECKOUT else PACKAGE_DIR

env = environ.Env()

_default_data_dir = ASSETS_DIR / "var" if IN_CHECKOUT else platformdirs.user_data_path("ratesite")
DATA_DIR = Path(env.str("DATA_DIR", "") or _default_data_dir).expanduser().resolve()
try:
    DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
except OSError as error:
    raise ImproperlyConfigured(f"DATA_DIR: cannot make the folder {DATA_DIR}: {error.strerror}.") from None

# The environment wins over the file.
GIVEN_NAMES = frozenset(env.ENVIRON)
ENV_FILE = DATA_DIR / "settings.env"
if ENV_FILE.exists():
    env.read_env(ENV_FILE, encoding="utf-8-sig")


def env_text(name: str) -> str:
    """The value as given: `env.str` takes a secret that begins with $ for another variable's name."""
    return env.ENVIRON.get(name, "")


def env_number(name: str, default: int) -> int:
    text = env_text(name).strip() or str(default)
    if not text.isdecimal():
        raise ImproperlyConfigured(f"{name}: {text!r} is not a whole number.")
    return int(text)


def env_flag(name: str, default: bool) -> bool:
    text = env_text(name).strip().lower() or str(default).lower()
    if text not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ImproperlyConfigured(f"{name}: {text!r} is neither true nor false.")
    return text in ("true", "yes", "on", "1")


def site_address(text: str) -> str:
    """The scheme, host and port of SITE_URL."""
    try:
        parts = urlsplit(text.strip().rstrip("/").lower())
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not any(parts[2:]):
            return parts.geturl()
    except ValueError:
        pass
    raise ImproperlyConfigured(
        f"SITE_URL: {text!r} is not a site's address; write it as https://water.example.org, with no path."
    )
