"""The days for which a late debit is excused spare its statement's bills, and earlier ones."""

import pytest

from billing.models.collecting import AutopayTurn
from billing.services.ledger.questions import questions_by_bill
from tests.billing.by_hand import bare_service, issue, on

pytestmark = pytest.mark.django_db


def test_an_excuse_runs_from_the_due_date_and_covers_no_later_bill():
    service = bare_service()
    excused = issue(service, 100, due="02-17")
    later = issue(service, 100, "02-01", "03-01", due="03-17")
    AutopayTurn.objects.create(statement=excused.statement, excused_through=on("03-20"))
    AutopayTurn.objects.create(statement=later.statement)
    assert questions_by_bill([service.account_id]) == {excused.pk: [(on("02-17"), on("03-20"))]}
