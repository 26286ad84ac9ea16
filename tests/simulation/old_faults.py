"""Puts faults of release 1.2 back, one at a time, and counts those that the town notices. No file is changed.

`python -m tests.simulation.old_faults` passes its arguments on to the simulation.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.machinery import SourceFileLoader
from typing import NamedTuple

from tests.servers import ROOT


class Fault(NamedTuple):
    path: str
    right: str
    wrong: str

    def source(self):
        text = (ROOT / self.path).read_text()
        if text.count(self.right) != 1:
            raise LookupError(f"{self.path} no longer has this just once: {self.right}")
        return text.replace(self.right, self.wrong)


FAULTS = {
    "fee-due-at-once": Fault(
        "billing/models/kinds.py",
        "Book.FEES, DEBIT, due=Due.ONCE_ASKED",
        "Book.FEES, DEBIT, due=Due.AS_DATED",
    ),
    "stale-bill-drafted": Fault("billing/services/ledger/standing.py", "{*_stale_bills(account_ids), ", "{"),
    "settlement-never-drafted": Fault(
        "billing/services/ledger/on_the_way.py", " | Q(autopay_cents__gt=0)", ""
    ),
    "rental-gets-discount": Fault(
        "billing/services/pipeline/homes.py", "parts if stays else [enrollment]", "[enrollment]"
    ),
    "shut-off-for-trash": Fault(
        "billing/services/past_due/situations.py",
        "debt.supply not in rules.policy.shut_off_supplies",
        "False",
    ),
    "write-off-reconnects": Fault(
        "billing/services/past_due/situations.py", "if facts.is_shut_off:", "if False:"
    ),
    "final-write-off-recovered": Fault(
        "billing/services/ledger/write_offs.py", " - _final_cents(entries, moot)", ""
    ),
    "stub-ignores-limit": Fault(
        "billing/documents/loading.py", "is_undivided(self.statement) or self.is_paid_by_autopay", "True"
    ),
    "statement-ignores-plan": Fault(
        "billing/services/pipeline/asking.py", "entries=entries)", "entries=entries, plans=())"
    ),
    "overdue-gets-new-date": Fault(
        "billing/services/pipeline/asking.py",
        "standing=_to_json(",
        "standing=None if standing.past_due_cents else _to_json(",
    ),
}


def put_back(name):
    """Call it before the product is imported."""
    path = str(ROOT / FAULTS[name].path)
    code = compile(FAULTS[name].source(), path, "exec", dont_inherit=True)
    get_code = SourceFileLoader.get_code
    SourceFileLoader.get_code = lambda loader, module: (
        code if loader.path == path else get_code(loader, module)
    )


def simulate(name):
    """Run the town with this fault, or with none."""
    command = [
        sys.executable,
        "-m",
        "tests.simulation",
        *(["--put-back", name] if name else []),
        *sys.argv[1:],
    ]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)


def main():
    noticed = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        runs = pool.map(simulate, ["", *FAULTS])
        if (control := next(runs)).returncode:
            pool.shutdown(cancel_futures=True)
            sys.exit(f"{control.stdout}{control.stderr}This town fails with no fault put back.")
        for name, run in zip(FAULTS, runs, strict=True):
            breaches = (line for line in run.stdout.splitlines() if line.startswith("Broken promise"))
            breach = next(breaches, "")
            noticed += bool(breach)
            print(f"{name}: {breach or 'Not noticed.'}", flush=True)
    print(f"It noticed {noticed} of {len(FAULTS)}.")


if __name__ == "__main__":
    main()
