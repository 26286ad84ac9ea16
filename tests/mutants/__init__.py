"""Puts small faults into the money code and the views, one at a time, and counts those that tests catch."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TARGETS = [
    "billing/api",
    "billing/portal",
    "billing/services/books",
    "billing/services/cashier",
    "billing/services/collecting",
    "billing/services/ledger",
    "billing/services/money",
    "billing/services/orders",
    "billing/services/past_due",
    "billing/services/pipeline",
    "billing/services/programs",
    "billing/staff",
    "billing/web",
]


def target_files():
    """List them relative to the project."""
    found = (path for name in TARGETS for path in sorted((ROOT / name).rglob("*.py")))
    return [path.relative_to(ROOT).as_posix() for path in found]
