"""Staff say what each schedule is for."""

import pytest

from billing.errors import Refused
from billing.services.past_due.supplies import Answer, confirm_supplies
from tariffs.models import Schedule
from tests.billing.by_hand import recorded
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db


def schedule(code, *, is_confirmed):
    made = publish_schedule(code, None)
    Schedule.objects.filter(pk=made.pk).update(name=code, supplies="water", supplies_confirmed=is_confirmed)
    return made


@pytest.mark.parametrize(("supply", "named"), [("gravel", "gravel"), ("", "A blank")])
def test_an_unknown_supply_is_refused_by_name(supply, named):
    answers = {schedule("homes", is_confirmed=False).pk: Answer("water", {"base": supply})}
    with pytest.raises(Refused, match=f"^{named} is not one of"):
        confirm_supplies(answers, actor=None)


def test_only_answers_that_confirm_or_change_something_are_recorded():
    codes = {"farms": True, "homes": False, "shops": True}
    answers = {schedule(code, is_confirmed=done).pk: Answer("water", {}) for code, done in codes.items()}
    confirm_supplies(answers, actor=None)
    assert recorded("supplies.confirmed") == ["homes is for water."]
    assert not Schedule.objects.filter(pk__in=answers, supplies_confirmed=False).exists()
