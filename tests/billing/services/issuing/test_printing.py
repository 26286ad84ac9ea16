from datetime import date, timedelta

import pytest
from django.utils import timezone

from billing.errors import Refused
from billing.models.printing import PrintFile
from billing.services.issuing import printing
from billing.services.issuing.runs import start_run
from tests.billing.scenario import shop
from tests.factories import bill_through, make_account

pytestmark = pytest.mark.django_db
TODAY = date(2024, 2, 2)
HOW = {"two_sided": False, "actor": None}


@pytest.fixture
def file():
    """Asked for, and not yet built."""
    shop(0, 10)
    shop(0, 10, account=make_account(paperless=True))
    bill_through("2024-02-01")
    return printing.print_loose(today=TODAY, **HOW)


def test_each_paper_statement_is_printed_once(file):
    assert file.statements == 1
    with pytest.raises(Refused, match="no statement to print"):
        printing.print_loose(today=TODAY, **HOW)


def test_a_run_is_printed_only_once_it_has_finished():
    shop(0, 10)
    with pytest.raises(Refused, match="not finished"):
        printing.print_run(start_run(through=TODAY, today=TODAY, queue=False), **HOW)


def test_a_lost_build_is_queued_again_and_an_old_file_can_be_built_anew(
    file, django_capture_on_commit_callbacks
):
    with pytest.raises(Refused, match="still being built"):
        printing.build_again(file, two_sided=True)
    with django_capture_on_commit_callbacks(execute=True):
        printing.tend_print_files(timezone.now() + timedelta(minutes=6))
    assert PrintFile.objects.get().is_ready
    printing.tend_print_files(timezone.now() + timedelta(days=46))
    assert (PrintFile.objects.get().expired, file.parts.count()) == (True, 0)
    with django_capture_on_commit_callbacks(execute=True):
        printing.build_again(file, two_sided=True)
    file.refresh_from_db()
    assert file.is_ready and file.two_sided
