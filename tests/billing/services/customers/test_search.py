import pytest
from django.db import connection

from billing.models import Meter, Service
from billing.services.customers.search import find_accounts, find_meters, find_services, numbered
from tests.billing.scenario import shop
from tests.factories import bill_through, live_bills, make_account, make_service

pytestmark = pytest.mark.django_db


def test_a_bill_and_a_statement_are_found_by_number_in_any_case():
    service = shop(0, 10)
    bill_through("2024-02-01")
    [bill] = live_bills(service)
    assert numbered(f" b{bill.pk:08d} ") == [bill]
    assert numbered(f"S{bill.statement_id:08d}") == [bill.statement]


def test_a_search_says_when_there_are_more():
    ids = {make_account(name=f"{name} Rivera").pk for name in ("Ana", "Bo", "Cy")}
    some, every = find_accounts("river", 2), find_accounts("river", 3)
    assert (len(some.account_ids), some.more) == (2, True)
    assert (set(every.account_ids), every.more) == (ids, False)


def test_an_exact_number_hides_those_that_only_begin_with_it():
    short, long = make_service(), make_service()
    for service, number in ((short, "WEST7"), (long, "WEST70")):
        Service.objects.filter(pk=service.pk).update(number=number)
        Meter.objects.filter(pk=service.meter.pk).update(number=number)
    assert (find_services("WEST7", 9), find_meters("WEST7", 9)) == ([short.pk], [short.meter.pk])
    assert set(find_services("west", 9)) == {short.pk, long.pk}
    assert set(find_meters("west", 9)) == {short.meter.pk, long.meter.pk}


@pytest.mark.parametrize("accent", ["", " Peña"])
def test_plain_and_accented_text_is_cut_into_the_same_words(accent):
    account = make_account(name=f"O'Neil-Ward\t(apt.#007B) a_b\\c [x]/1e5{accent}")
    for text in ("oneil", "ward", "apt 7 b", "0007", "c x", "1 e 5"):
        assert find_accounts(text, 5).account_ids == [account.pk], text
    for text in ("neil", "wardapt", "70"):
        assert find_accounts(text, 5).account_ids == [], text


@pytest.mark.postgres
@pytest.mark.parametrize(
    ("table", "column"),
    [("account", "number"), ("service", "number"), ("meter", "number"), ("premises", "key")],
)
def test_a_number_is_indexed_once(table, column):
    with connection.cursor() as cursor:
        found = connection.introspection.get_constraints(cursor, f"billing_{table}")
    assert sum(each["columns"] == [column] for each in found.values()) == 1
