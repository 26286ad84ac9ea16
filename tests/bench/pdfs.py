import subprocess
import sys
from contextlib import ExitStack
from random import Random

from billing.documents.print_files import PART_STATEMENTS
from billing.documents.statements import statement_pdf, statements_for_print
from billing.models import Statement
from billing.services.common.bulk import batches
from tests.bench.harness import say, timed
from tests.servers import ROOT

COUNT = 1000
A_TURN = 10
# For any release: makes the statements whose ids are on each line, and answers with the seconds taken.
MAKER = """
import sys, time, django
django.setup()
from billing.documents.statements import statement_pdf
from billing.models import Statement
for line in sys.stdin:
    statements = list(Statement.objects.filter(pk__in=line.split()))
    started = time.perf_counter()
    for statement in statements:
        statement_pdf(statement, "en")
    print(time.perf_counter() - started, flush=True)
"""


def measure():
    """In one process, queries included."""
    first, *statements = Statement.objects.exclude(run=None).order_by("-pk")[: 2 * COUNT + 1]
    statement_pdf(first, "en")
    single, _ = timed(lambda: [len(statement_pdf(one, "en")) for one in statements[:COUNT]])
    parts = batches(statements[COUNT:], PART_STATEMENTS)
    together, _ = timed(lambda: [len(statements_for_print(part, two_sided=False)) for part in parts])
    say(f"PDFs: {COUNT / single:.0f}/s tagged, one at a time; {COUNT / together:.0f}/s for a print file")


def measure_beside(checkout, environment):
    """Turn about, on statements drawn from the whole run, since neighbors have more in common."""
    ids = Random(748).sample(sorted(Statement.objects.exclude(run=None).values_list("pk", flat=True)), COUNT)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "env": environment}

    def seconds_for(maker, some):
        print(*some, file=maker.stdin, flush=True)
        return float(maker.stdout.readline())

    with ExitStack() as stack:
        makers = [
            stack.enter_context(subprocess.Popen([python, "-c", MAKER], cwd=folder, **pipes))
            for python, folder in ((sys.executable, ROOT), (checkout / ".venv/bin/python", checkout))
        ]
        seconds = {maker: [] for maker in makers}
        for some in batches(ids, A_TURN):
            # Whoever goes first fetches the rows from disk for both.
            makers.reverse()
            for maker in makers:
                seconds[maker].append(seconds_for(maker, some))
    ours, theirs = ((COUNT - A_TURN) / sum(after_warming_up) for _, *after_warming_up in seconds.values())
    say(f"PDFs, turn about: {ours:.1f}/s beside {theirs:.1f}/s; {ours / theirs:.2f} times as fast")
