"""Stops at once, in plain words, on a system that Ratesite cannot run on."""

import sys
from importlib.util import find_spec

NOT_WINDOWS = (
    "Ratesite runs on Linux, and not directly on Windows. Run 'wsl --install' as an administrator, open "
    "Ubuntu from the Start menu, and install Ratesite there. Keep its data in Ubuntu's own folders, and not "
    "under /mnt/c."
)

if sys.platform == "win32" or not find_spec("fcntl"):
    sys.exit(NOT_WINDOWS)
