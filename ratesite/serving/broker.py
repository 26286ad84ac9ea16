"""Kombu's filesystem broker, but a message appears only when it is whole.

Its own reader takes a file that is still being written, and the worker dies on it.
"""

import time
import uuid
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps


class Channel(filesystem.Channel):
    def _put(self, queue: str, payload: Any, **kwargs: Any) -> None:  # type: ignore[override]
        draft = Path(self.data_folder_out, f"{time.time_ns()}_{uuid.uuid4()}")
        try:
            draft.write_text(dumps(payload), "utf-8")
        except OSError:
            draft.unlink(missing_ok=True)
            raise
        draft.rename(f"{draft}.{queue}.msg")

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        try:
            return super()._get(queue)
        except ValueError:  # cut short by a power failure; the timetable finds its work again
            raise Empty from None


class Transport(filesystem.Transport):
    Channel = Channel
