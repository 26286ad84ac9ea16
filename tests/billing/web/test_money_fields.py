from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from billing.nacha.records import BankAccount
from billing.web.money_fields import BankForm, CapForm, DollarsField

BANK = {
    "holder": "Ana Ruiz",
    "routing": "011000015",
    "number": "7700123456",
    "number_again": "7700123456",
    "kind": "checking",
}


def errors_with(**changes):
    return {name: list(errors) for name, errors in BankForm({**BANK, **changes}).errors.items()}


@pytest.mark.parametrize(
    ("typed", "dollars"),
    [("$1,234.50", "1234.50"), ("$ 12", "12"), ("1234567.8", "1234567.80"), (".05", "0.05"), ("7.", "7")],
)
def test_dollars_are_taken_as_people_write_them(typed, dollars):
    assert DollarsField("Amount").clean(typed) == Decimal(dollars)


@pytest.mark.parametrize("typed", ["12,50", "-5", "1.005", "1e3", "ten", "$", "١٢"])
def test_what_is_not_plainly_dollars_and_cents_is_refused(typed):
    with pytest.raises(ValidationError, match="Give dollars and cents"):
        DollarsField("Amount").clean(typed)


def test_an_amount_has_at_most_twenty_characters():
    assert DollarsField("Amount").clean("$1,000,000,000,000.5") == Decimal("1000000000000.5")
    with pytest.raises(ValidationError, match="at most 20 characters"):
        DollarsField("Amount").clean("$1,000,000,000,000.50")


@pytest.mark.parametrize(
    ("typed", "cents"), [("", None), ("0", 0), ("150.25", 15_025), ("99,999,999.99", 9_999_999_999)]
)
def test_a_limit_is_optional_and_is_kept_in_cents(typed, cents):
    form = CapForm({"cap": typed})
    assert form.is_valid() and form.cleaned_data["cap"] == cents


def test_a_limit_of_a_hundred_million_dollars_is_refused():
    assert CapForm({"cap": "100,000,000"}).errors == {
        "cap": ["That is too large. Leave it empty for no limit."]
    }


def test_an_empty_bank_form_names_what_it_needs():
    assert list(BankForm({}).errors) == ["holder", "routing", "number", "number_again", "kind"]


@pytest.mark.parametrize(("kind", "is_savings"), [("checking", False), ("savings", True)])
def test_spaces_and_dashes_in_a_banks_numbers_are_dropped(kind, is_savings):
    typed = {"routing": "0110-0001 5", "number": "77 00-12x", "number_again": "770012X", "kind": kind}
    form = BankForm({**BANK, **typed})
    assert form.is_valid() and form.bank() == BankAccount("011000015", "770012X", is_savings)


def test_a_routing_number_with_a_wrong_digit_is_refused():
    assert errors_with(routing="011000016") == {
        "routing": ["That is not a bank's routing number. Please check it."]
    }


def test_a_short_account_number_is_refused_without_blaming_its_repeat():
    assert errors_with(number="123") == {"number": ["A bank account number has 4 to 17 digits."]}


def test_an_account_number_must_be_typed_the_same_twice():
    assert errors_with(number_again="7700123465") == {"number_again": ["The two numbers differ."]}


@pytest.mark.parametrize(
    ("name", "most"), [("holder", 100), ("routing", 20), ("number", 30), ("number_again", 30)]
)
def test_each_box_of_the_bank_form_holds_only_so_much(name, most):
    assert errors_with(**{name: BANK[name].ljust(most, "-")}) == {}
    assert list(errors_with(**{name: BANK[name].ljust(most + 1, "-")})) == [name]
