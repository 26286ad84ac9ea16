"""Where settings come from, and where the product's files and its data live."""

from pathlib import Path

import environ
import platformdirs

PACKAGE_DIR = Path(__file__).resolve().parent.parent
IN_CHECKOUT = (PACKAGE_DIR.parent / "manage.py").exists()
# The wheel carries templates/, static/ and locale/ inside the package.
ASSETS_DIR = PACKAGE_DIR.parent if IN_CHECKOUT else PACKAGE_DIR

env = environ.Env()

_default_data_dir = ASSETS_DIR / "var" if IN_CHECKOUT else platformdirs.user_data_path("ratesite")
DATA_DIR = Path(env.str("DATA_DIR", "") or _default_data_dir).resolve()
DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)

ENV_FILE = DATA_DIR / "settings.env"
if ENV_FILE.exists():
    env.read_env(ENV_FILE)
