"""What the API says is owed, and by when."""

from tests.billing.api.test_api import Api
from tests.factories import make_customer


def read(service, route):
    return Api(make_customer(service.account)).get(route.format(service.account_id)).json()


def test_a_standing_gives_each_amount_its_date_and_its_debts(town):
    home = town.home()
    statement = town.bill(2, home)
    assert read(home, "accounts/{}/standing") == {
        "as_of": "2026-02-02",
        "balance": "100.00",
        "amount_due": "100.00",
        "past_due": "0.00",
        "to_pay": [{"amount": "100.00", "due_on": "2026-02-23", "purpose": "charges"}],
        "autopay": [],
        "later_installments": [],
        "not_yet_asked": "0.00",
        "on_its_way": "0.00",
        "shut_off_notices": [],
        "open_items": [
            {
                "entry": home.account.entries.get().pk,
                "kind": "bill",
                "service": home.pk,
                "address": home.address,
                "supply": "water",
                "statement": statement.pk,
                "due_on": "2026-02-23",
                "unpaid": "100.00",
            }
        ],
    }


def test_autopay_and_the_customer_share_the_amount_due(town):
    home = town.on_autopay(limit=60)
    town.bill(2, home)
    standing = read(home, "accounts/{}/standing")
    assert [(due["amount"], due["due_on"]) for due in standing["to_pay"]] == [("40.00", "2026-02-23")]
    assert [(debit["amount"], debit["on"]) for debit in standing["autopay"]] == [("60.00", "2026-02-23")]
    assert [each["cap"] for each in read(home, "autopay")["results"]] == ["60.00"]


def test_a_statement_keeps_the_standing_that_it_gave(town):
    home = town.home()
    statement = town.bill(2, home)
    town.pay(home, 100)
    assert read(home, f"statements/{statement.pk}")["standing"]["amount_due"] == "100.00"
    assert read(home, "accounts/{}/standing")["amount_due"] == "0.00"


def test_a_bill_lists_its_lines(town):
    home = town.home()
    town.bill(2, home)
    [bill] = read(home, "bills")["results"]
    assert [(line["label"], line["amount"]) for line in bill["lines"]] == [
        ("Base", "20.00"),
        ("Use", "80.00"),
    ]
