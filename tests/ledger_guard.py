"""Fails any test in which the product writes a ledger row by another way than the door."""

import re
import sys
from pathlib import Path
from unittest.mock import patch

ROOT = Path(__file__).parent.parent
DOOR = str(ROOT / "billing/services/ledger/door.py")
PRODUCT = tuple(str(ROOT / name) for name in ("billing", "tariffs", "ratesite"))
# They write for a caller, or copy rows that the door has already written.
PASSING_ON = ("common/bulk.py", "common/records.py", "models/changes.py")
COPYING = ("imports/staging.py", "ratesite/backups/", "/migrations/")
WRITES_LEDGER = re.compile(r'\s*INSERT (OR \w+ )?INTO (\w+\.)?"?billing_ledgerentry\b', re.IGNORECASE)


def guard(execute, sql, params, many, context):
    if isinstance(sql, str) and WRITES_LEDGER.match(sql):
        writer = _writer()
        is_allowed = (
            writer == DOOR or not writer.startswith(PRODUCT) or any(part in writer for part in COPYING)
        )
        assert is_allowed, f"{writer} writes to the ledger. Use ledger.door.post."
    return execute(sql, params, many, context)


def _writer():
    frame = sys._getframe(2)
    while frame:
        path = frame.f_code.co_filename
        is_ours = path.startswith((*PRODUCT, str(ROOT / "tests"))) and not path.endswith(PASSING_ON)
        is_a_wrapper = "execute" in frame.f_code.co_varnames
        if is_ours and not is_a_wrapper:
            return path
        frame = frame.f_back
    return ""


def loud_follow_ups():
    def fail(account_id, paid_on, error):
        raise error

    return patch("billing.services.common.follow_ups.put_off", fail)
