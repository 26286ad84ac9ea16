import gc
from typing import Any


def collect_garbage_less_often(**_: Any) -> None:
    """A batch's rows are freed as it ends. By default, a fifth of a run or import goes on rescanning them."""
    gc.freeze()
    gc.set_threshold(200_000, 10, 10)
