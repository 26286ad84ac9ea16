from billing.documents.print_files import PART_STATEMENTS
from billing.documents.statements import statement_pdf, statements_for_print
from billing.models import Statement
from billing.services.common.bulk import batches
from tests.bench.harness import say, timed

COUNT = 1000


def measure():
    """In one process, queries included."""
    first, *statements = Statement.objects.exclude(run=None).order_by("-pk")[: 2 * COUNT + 1]
    statement_pdf(first, "en")
    single, _ = timed(lambda: [len(statement_pdf(one, "en")) for one in statements[:COUNT]])
    parts = batches(statements[COUNT:], PART_STATEMENTS)
    together, _ = timed(lambda: [len(statements_for_print(part, two_sided=False)) for part in parts])
    say(f"PDFs: {COUNT / single:.0f}/s tagged, one at a time; {COUNT / together:.0f}/s for a print file")
