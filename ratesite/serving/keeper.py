"""Runs a command until it ends or standard input closes, then ends its whole process group.

The supervisor holds the other end of standard input, so the command stops even if the supervisor is killed.
It is run as a script, at the head of a new process group, and imports nothing of the product.
"""

import os
import select
import signal
import subprocess
import sys
from contextlib import suppress

GRACE_SECONDS = 8


def keep(command: list[str]) -> None:
    try:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, close_fds=False)
        while child.poll() is None and not select.select([sys.stdin], [], [], 0.2)[0]:
            pass
        child.terminate()
        with suppress(subprocess.TimeoutExpired):
            child.wait(GRACE_SECONDS)
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    keep(sys.argv[1:])
