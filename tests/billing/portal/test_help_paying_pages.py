"""A customer sets up a plan, joins budget billing or applies for assistance."""

import pytest

from billing.models.assistance import Application, Program
from tests.billing.by_hand import set_utility
from tests.factories import make_customer
from tests.pages import errors_of, form_of, options_of, send, text_of


@pytest.fixture
def home(town):
    set_utility(online_plan_installments=3)
    home = town.home()
    town.on("02-02")
    return home


@pytest.fixture
def url(client, home):
    client.force_login(make_customer(home.account))
    return f"/account/{home.account_id}/help/"


@pytest.fixture
def program(db):
    return Program.objects.create(name="Lifeline")


def landing(client, response):
    return text_of(client.get(response.url))


def apply(client, url, **answers):
    return send(client, f"{url}assistance/", **{"people": 2, "yearly_income": "21,000", **answers})


def test_a_plan_offers_each_number_of_payments_rounded_up_to_the_cent(client, town, home, url):
    town.bill(2, home)
    page = client.get(f"{url}plan/")
    assert "2 payments of about $50.00 3 payments of about $33.34" in text_of(page)
    assert (errors_of(page), "by_autopay" in form_of(page).inputs) == ({}, False)


def test_a_customer_sets_up_a_plan_and_then_sees_it(client, town, home, url):
    town.bill(2, home)
    assert "Your plan is set up." in landing(client, send(client, f"{url}plan/", count=3))
    assert home.account.plans.get().instalments == 3
    assert "Your installment plan" in text_of(client.get(f"{url}plan/"))


def test_a_plan_is_refused_if_the_balance_changed_after_it_was_offered(client, town, home, url):
    town.bill(2, home)
    town.pay(home, 10)
    refused = client.post(f"{url}plan/", {"count": 2, "expect_cents": 10000})
    assert refused.url == f"{url}plan/"
    assert "The amount has changed." in landing(client, refused)
    assert not home.account.plans.exists()


def test_a_second_press_of_the_button_leaves_the_plan_and_its_autopay_alone(client, town, home, url):
    town.bill(2, town.on_autopay(home))
    for _ in range(2):
        done = client.post(f"{url}plan/", {"count": 2, "expect_cents": 10000, "by_autopay": "on"})
    assert "Your choice is saved." not in landing(client, done)
    assert home.account.plans.get().autopay_from is not None


def test_autopay_pays_a_plan_only_while_the_customer_chooses_it(client, town, home, url):
    town.bill(2, town.on_autopay(home))
    send(client, f"{url}plan/", count=2)
    assert home.account.plans.get().autopay_from is None
    assert "Your choice is saved." in landing(client, send(client, f"{url}plan/", by_autopay="on"))
    assert form_of(client.get(f"{url}plan/")).inputs["by_autopay"].checked
    client.post(f"{url}plan/", {"save": ""})
    assert home.account.plans.get().autopay_from is None


def test_a_customer_joins_budget_billing_with_nothing_to_settle_yet(client, town, home, url):
    town.last_year(home)
    offer = client.get(f"{url}budget/")
    assert "$105.00 a month" in text_of(offer) and errors_of(offer) == {}
    assert "Budget billing begins with your next bill." in landing(client, send(client, f"{url}budget/"))
    assert "$105.00 a month Nothing is left to settle." in text_of(client.get(f"{url}budget/"))


def test_leaving_budget_billing_settles_the_difference(client, town):
    home = town.on_budget()
    town.bill(2, home, ccf=20)
    client.force_login(make_customer(home.account))
    url = f"/account/{home.account_id}/help/budget/"
    assert "your real charges are $15.00 more than your level amounts" in text_of(client.get(url))
    assert "You have left budget billing." in landing(client, send(client, url, leave=""))
    assert town.balance(home) == 120


@pytest.mark.parametrize("takes_applications", [True, False])
def test_assistance_is_offered_only_if_a_program_takes_applications(client, url, takes_applications):
    Program.objects.create(name="Lifeline", takes_applications=takes_applications)
    assert ("Apply for assistance" in text_of(client.get(url))) == takes_applications


def test_only_programs_that_take_applications_can_be_chosen(client, url, program):
    Program.objects.create(name="By referral", takes_applications=False)
    page = client.get(f"{url}assistance/")
    assert (options_of(page, "program"), errors_of(page)) == (["Lifeline"], {})


def test_an_application_keeps_the_household_and_its_income_in_whole_dollars(client, url, program):
    sent = apply(client, url, yearly_income="$21,000.75")
    made = Application.objects.get()
    assert (made.program, made.people, made.yearly_income, made.details) == (program, 2, 21001, "")
    assert f"We have your request {made.request.number}" in landing(client, sent)


@pytest.mark.parametrize(
    ("field", "taken", "refused"),
    [
        ("people", 1, 0),
        ("people", 30, 31),
        ("yearly_income", "999,999,999", "1,000,000,000"),
        ("yearly_income", "0", ""),
        ("details", "x" * 2000, "x" * 2001),
    ],
    ids=["fewest people", "most people", "highest income", "no income", "longest details"],
)
def test_an_answer_is_taken_up_to_its_limit(client, url, program, field, taken, refused):
    assert errors_of(apply(client, url, **{field: refused})).keys() == {field}
    assert apply(client, url, **{field: taken}).status_code == 302


def test_income_is_not_asked_if_no_program_needs_it(client, url):
    Program.objects.create(name="Seniors", asks_income=False)
    assert "yearly income" not in text_of(client.get(f"{url}assistance/"))
    send(client, f"{url}assistance/", people=1)
    assert Application.objects.get().yearly_income is None


def test_income_is_needed_and_kept_only_for_a_program_that_asks_for_it(client, url, program):
    seniors = Program.objects.create(name="Seniors", asks_income=False)
    assert errors_of(apply(client, url, program=program.pk, yearly_income="")) == {
        "yearly_income": ["Give the income in dollars, before taxes."]
    }
    apply(client, url, program=seniors.pk)
    assert Application.objects.values_list("program", "yearly_income").get() == (seniors.pk, None)


def test_an_application_needs_a_program(client, url, program):
    assert errors_of(apply(client, url, program="")).keys() == {"program"}
