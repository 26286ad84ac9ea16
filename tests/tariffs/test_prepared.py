from datetime import date
from decimal import Decimal

import pytest
from django.db import connection, transaction
from django.db.models import F

from billing.models import Account, Bill, Read, Service
from tariffs.prepared import prepared
from tests.billing.scenario import shop
from tests.factories import bill_through, make_account

pytestmark = pytest.mark.django_db


def test_each_call_takes_its_own_arguments_and_sees_new_rows():
    built = []

    @prepared
    def names(ids, spared):
        built.append(True)
        return (
            Account.objects.filter(pk__among=ids)
            .exclude(name=spared)
            .order_by("pk")
            .values_list("name", flat=True)
        )

    ana = make_account(name="Ana")
    assert names([ana.pk, ana.pk + 1], "Bo") == ["Ana"]
    other = make_account(name="'); DROP TABLE billing_account; -- 100%s")
    assert names({ana.pk, other.pk}, "Ana") == [other.name]
    assert names([ana.pk, other.pk], other.name) == ["Ana"]
    assert (names([], "Ana"), names.first([], "Ana"), built) == ([], None, [True])
    assert (names([ana.pk], "Bo"), names({other.pk: 0}, "Bo")) == (["Ana"], [other.name])
    assert (names([2**63], ""), built) == ([], [True, True])


@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
def test_postgresql_keeps_a_plan_except_one_made_within_a_transaction():
    def kept():
        with connection.cursor() as cursor:
            cursor.execute("SELECT generic_plans FROM pg_prepared_statements")
            return [count for (count,) in cursor]

    names = prepared(lambda ids: Account.objects.filter(pk__among=ids).values_list("name", flat=True))
    accounts = [make_account(name=f"Name {n}") for n in range(10)]
    connection.close()
    with transaction.atomic():
        assert [names([each.pk]) for each in accounts] == [[each.name] for each in accounts]
        assert kept() == []
    assert [names([each.pk]) for each in accounts] == [[each.name] for each in accounts]
    [times_reused] = kept()
    assert times_reused > 0
    Account.objects.update(name="Renamed")
    assert names([accounts[0].pk]) == ["Renamed"]


def test_a_record_comes_with_its_types_its_relations_and_its_annotations(django_assert_num_queries):
    service = shop(0, 10)
    bill_through("2024-02-01")

    @prepared
    def bills(service_id, since):
        found = Bill.objects.filter(service=service_id, end__gte=since).select_related("statement")
        return found.annotate(number_of_service=F("service__number"))

    with django_assert_num_queries(1):
        [bill] = bills(service, date(2024, 2, 1))
        assert (bill.end, bill.usage, bill.estimated) == (date(2024, 2, 1), Decimal(7480), False)
        assert (bill.snapshot["inputs"]["usage_ccf"], bill.statement.due_cents) == ("10", 10290)
        assert bill.number_of_service == service.number
    assert bills(service.pk, date(2024, 2, 2)) == []


def test_values_come_in_the_order_asked_for_and_a_time_is_compared_exactly():
    meter = shop(0).meter
    at = meter.reads.get().recorded_at

    @prepared
    def reads(time):
        return Read.objects.filter(recorded_at=time).values_list(F("meter__number"), "date", "recorded_at")

    assert reads(at) == [(meter.number, date(2024, 1, 1), at)]


@pytest.mark.parametrize("pk", [None, 2**63, -(10**30)])
def test_an_impossible_id_finds_nothing(pk):
    shop(0)
    assert prepared(lambda pk: Service.objects.filter(pk=pk))(pk) == []


@pytest.mark.parametrize(
    ("build", "arguments", "named"),
    [
        (lambda pk: Account.objects.filter(pk=pk), [1.5], {}),
        (lambda pk=0: Account.objects.filter(pk=pk), [], {"pk": 1}),
        (lambda: Account.objects.values("name"), [], {}),
        (lambda: Account.objects.prefetch_related("services"), [], {}),
    ],
)
def test_what_it_cannot_do_is_refused(build, arguments, named):
    with pytest.raises(TypeError, match="A prepared query"):
        prepared(build)(*arguments, **named)
