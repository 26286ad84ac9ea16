"""Keeps a few processes running until told to stop."""

import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ratesite.serving import keeper

logger = logging.getLogger(__name__)
LONGEST_PAUSE = 30


@dataclass
class Child:
    name: str
    command: Sequence[str]
    environment: Mapping[str, str]
    folder: Path
    inherits: Sequence[int] = ()
    process: subprocess.Popen[bytes] | None = None
    started_at: float = 0
    pause: float = 0
    not_before: float = 0

    def keep_running(self) -> None:
        now = time.monotonic()
        if self.process and self.process.poll() is not None:
            self.ask_to_stop()
            self.wait()
            # One that keeps failing is tried less and less often.
            failing = now - self.started_at < LONGEST_PAUSE
            self.pause = min(self.pause * 2 + 0.5, LONGEST_PAUSE) if failing else 0
            self.not_before = now + self.pause
            logger.warning("The %s stopped; it starts again in %s s.", self.name, self.pause)
        if self.process is None and now >= self.not_before:
            self.started_at = now
            self.process = subprocess.Popen(
                [sys.executable, "-I", keeper.__file__, *self.command],
                stdin=subprocess.PIPE,
                env=self.environment,
                cwd=self.folder,
                pass_fds=self.inherits,
                start_new_session=True,
            )

    def ask_to_stop(self) -> None:
        if self.process and self.process.stdin:
            self.process.stdin.close()

    def wait(self) -> None:
        if self.process:
            self.process.wait()
            # In case the keeper itself was killed.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process = None


def supervise(children: Sequence[Child], each_tick: Callable[[], None]) -> None:
    """Returns after Ctrl-C, SIGTERM or SIGHUP, once every child has gone."""
    received: list[int] = []
    stops = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        stops.append(signal.SIGHUP)
    for stop in stops:
        signal.signal(stop, lambda number, _: received.append(number))
    try:
        while not received:
            for child in children:
                child.keep_running()
            each_tick()
            time.sleep(0.2)
    finally:
        for child in children:
            child.ask_to_stop()
        for child in children:
            child.wait()
