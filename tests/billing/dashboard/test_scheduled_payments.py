"""Each home owes $100 on Monday, February 23."""

from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models import AccountAccess, FireAssessment
from billing.models.collecting import Autopay, PaymentAttempt
from billing.services.collecting.mistaken_drafts import release
from billing.services.records.merging import merge_accounts
from billing.tasks import collecting as tasks
from tests.billing.by_hand import on
from tests.billing.collecting.paying import BANK, mails, set_policy
from tests.billing.dashboard.household import leaking, opens
from tests.billing.recovery.conftest import Disaster, run, taken
from tests.billing.recovery.test_sent_files import upload
from tests.billing.staff.office_pages import visit
from tests.factories import make_account, make_customer
from tests.pages import Page, filled_in

NUMBERS = {"routing": BANK.routing, "number": BANK.number, "number_again": BANK.number}


@pytest.fixture
def home(town):
    home = town.home()
    town.bill(2, home)
    return home


@pytest.fixture
def stripe(stripe_stand_in):
    return stripe_stand_in


def choosing(town, home, method, amount="100", day="2026-02-23"):
    return opens(town, home, "schedule/", method=method, day=day, **{f"amount_{home.account_id}": amount})


def by_bank(town, home, **choices):
    return choosing(town, home, "bank", **choices).send(agreed="on", **NUMBERS)


def with_card(page, stripe):
    stripe.complete(page.response.client.post(page.url, filled_in(page.form, {"agreed": "on"})).url)
    run(tasks.catch_up_payments)


def charges_on(town, day):
    town.on(day)
    run(tasks.charge_cards)


def test_the_form_starts_from_what_is_due_and_its_date(town, home):
    page = opens(town, home, opens(town, home).link("Schedule a payment"))
    assert page.find(".//input[@type!='radio']/@value") == ["100.00", "2026-02-23"]


def test_a_bank_payment_is_tried_first_then_taken_once_on_its_day(town, home):
    assert "Scheduled payment" in by_bank(town, home).text
    assert "once, on or after February 23, 2026" in mails("payment_scheduled")[0]
    assert "We will take $100.00 on Feb 23, 2026" in opens(town, home).text
    assert "Autopay is on" not in opens(town, home).text
    assert [town.draft(day) for day in ("02-03", "02-20", "02-23", "02-24")] == [[0], [], [100], []]
    assert town.balance(home) == 0 and "Your scheduled payment of $100.00" in mails("receipt")[0]
    town.bill(3, home)
    assert town.draft("03-23") == []


def test_sending_the_form_twice_schedules_it_once(town, home):
    page = choosing(town, home, "bank")
    for _ in range(2):
        last = page.send(agreed="on", **NUMBERS)
    assert Autopay.objects.count() == 1 and "We will take $100.00" in last.text


def test_a_file_that_staff_make_late_brings_no_late_charge(town, home):
    by_bank(town, home)
    town.draft("02-03")
    town.night("02-25")
    town.night("03-02")
    assert town.draft("03-03") == [100]
    town.night("03-04")
    assert (town.late_bills(home), town.balance(home), mails("payment_reminder")) == ([], 0, [])


def test_a_day_after_the_due_date_is_warned_of_and_is_late(town, home):
    assert "does not hold off a late charge" not in choosing(town, home, "bank").text
    assert "does not hold off a late charge" in choosing(town, home, "bank", day="2026-02-27").text
    by_bank(town, home, day="2026-02-27")
    town.night("02-25")
    assert town.late_bills(home) == [2]


@pytest.mark.parametrize(("paid", "drafts"), [(30, [70]), (100, [])])
def test_it_takes_only_what_is_still_owed(town, home, paid, drafts):
    by_bank(town, home)
    town.draft("02-03")
    town.pay(home, paid)
    assert (town.draft("02-23"), town.balance(home)) == (drafts, 0)
    assert len(mails("payment_unscheduled")) == (not drafts)


@pytest.mark.parametrize(("day", "drafts"), [("2026-02-20", [[60], [40]]), ("2026-02-23", [[], [100]])])
def test_with_autopay_the_bill_is_paid_once(town, day, drafts):
    home = town.on_autopay()
    town.bill(2, home)
    by_bank(town, home, amount="60", day=day)
    town.draft("02-03")
    assert [town.draft("02-20"), town.draft("02-23")] == drafts
    assert town.balance(home) == 0 and town.standing(home).has_autopay


@pytest.mark.parametrize(
    ("choices", "refusal"),
    [
        ({"day": "2026-02-05"}, "from February 6, 2026 to April 3, 2026"),
        ({"day": "2026-04-04"}, "from February 6, 2026 to April 3, 2026"),
        ({"amount": "100.01"}, "has only $100.00 left to pay"),
        ({"amount": "0.49"}, "is from $0.50"),
        ({"amount": "0"}, "Give an amount"),
    ],
)
def test_a_mistyped_day_or_amount_is_refused(town, home, choices, refusal):
    assert refusal in choosing(town, home, "bank", **choices).refusal


def test_it_can_be_canceled_until_it_is_sent(town, home):
    by_bank(town, home, amount="40")
    assert opens(town, home).send().said == ["That payment is canceled."]
    by_bank(town, home)
    town.draft("02-03")
    town.on("02-22")
    page = opens(town, home)
    assert town.draft("02-23") == [100]
    assert "has been sent already" in page.send().text


def test_a_clerk_cancels_it_and_it_holds_up_a_merge(town, home):
    by_bank(town, home)
    with pytest.raises(Refused, match="Cancel its scheduled payment"):
        merge_accounts(home.account, make_account(), **town.why)
    visit(town.clerk, f"accounts/{home.account_id}/people/").send(do=f"cancel:{Autopay.objects.get().pk}")
    assert town.draft("02-03") == town.draft("02-23") == []


def test_a_refused_prenote_calls_it_off_and_says_so(town, home):
    by_bank(town, home)
    town.draft("02-03")
    town.bounce("R03")
    assert town.draft("02-23") == [] and "Please pay it another way." in mails("payment_unscheduled")[0]


def test_a_returned_one_is_not_tried_again(town, home):
    by_bank(town, home)
    town.draft("02-03")
    town.draft("02-23")
    town.on("02-25")
    town.bounce("R01")
    assert (town.balance(home), town.draft("03-10"), len(mails("payment_failed"))) == (125, [], 1)


def test_one_that_came_back_by_our_mistake_is_taken_again(town, home):
    by_bank(town, home)
    town.draft("02-03")
    town.draft("02-23")
    town.on("02-24")
    town.bounce("R18")
    release(PaymentAttempt.objects.get().bank_entry.file, actor=town.clerk)
    assert town.draft("02-26") == [100]
    town.night("03-01")
    assert (town.balance(home), town.late_bills(home)) == (0, [])


def test_a_card_is_charged_on_its_day_with_the_fee_that_was_shown(town, home, stripe):
    set_policy(card_fee=Decimal("1.50"))
    page = choosing(town, home, "card")
    assert "to take $101.50" in page.text
    with_card(page, stripe)
    set_policy(card_fee=Decimal(3))
    for day, charged in (("02-22", []), ("02-23", [101.5]), ("02-23", [101.5])):
        charges_on(town, day)
        assert taken(stripe) == charged
    assert town.balance(home) == 0 and not town.standing(home).has_autopay


def test_a_fee_that_rose_since_the_page_was_shown_schedules_nothing(town, home):
    page = choosing(town, home, "bank")
    set_policy(bank_fee=1)
    assert "The fee has changed" in page.send(agreed="on", **NUMBERS).text
    assert not Autopay.objects.exists()


@pytest.mark.parametrize(("fault", "mail"), [("declines", "payment_failed"), ("gone", "payment_unscheduled")])
def test_a_card_that_fails_is_told_and_left_alone(town, home, stripe, fault, mail):
    with_card(choosing(town, home, "card"), stripe)
    stripe.declines = fault == "declines"
    if fault == "gone":
        stripe.delete_customers()
    charges_on(town, "02-23")
    charges_on(town, "02-24")
    assert (len(mails(mail)), PaymentAttempt.objects.count(), town.balance(home)) == (1, 1, 100)


def test_a_card_waits_out_the_utilitys_own_fault(town, home, stripe):
    with_card(choosing(town, home, "card"), stripe)
    stripe.account["charges_enabled"] = False
    charges_on(town, "02-23")
    town.night("02-25")
    stripe.account["charges_enabled"] = True
    charges_on(town, "02-26")
    town.night("02-27")
    assert (taken(stripe), town.balance(home)) == ([100], 0)


def test_after_a_restore_neither_a_draft_nor_a_card_is_taken_again(town, home, stripe):
    carded = town.home()
    town.bill(2, carded)
    by_bank(town, home)
    town.draft("02-03")
    with_card(choosing(town, carded, "card"), stripe)
    disaster = Disaster(town)
    disaster.back_up()
    town.draft("02-23")
    charges_on(town, "02-23")
    town.on("02-24")
    disaster.restore()
    upload(town, town.last_file)
    visit(town.clerk, "restore/").response.client.post("/staff/restore/ask/")
    run(tasks.catch_up_payments)
    disaster.finish()
    town.bill(3, home, carded)
    charges_on(town, "03-03")
    assert (town.draft("03-04"), taken(stripe)) == ([], [100])
    assert town.balance(home) == town.balance(carded) == 100


@pytest.fixture
def houses(town):
    houses = [town.home() for _ in range(4)]
    town.bill(2, *houses)
    user = make_customer(houses[0].account)
    for house, role in zip(houses[1:], ("owner", "owner", "viewer"), strict=True):
        AccountAccess.objects.create(user=user, account=house.account, role=role)
    houses[0].browser = town.office_browser()
    houses[0].browser.force_login(user)
    return houses


def test_a_landlord_sees_what_is_due_and_what_is_running(town, houses):
    stranger = town.home()
    leaking(houses[1], monthly_cents=57_60)
    leaking(stranger)
    for service, metered in ((houses[2], 3), (houses[3], 1), (stranger, 5)):
        FireAssessment.objects.create(
            service=service, start=on("01-01"), end=on("02-01"), metered_ccf=metered, fire_ccf=1
        )
    town.pay(houses[0], 30)
    page = opens(town, houses[0], "/")
    assert page.marked("amount") == ["$370.00"] and "costs about $57.60 a month" in page.text
    assert page.texts(".//h2")[:-1] == [
        f"Water is running day and night · {houses[1].address}",
        f"Water went through your fire service at {houses[2].address}",
    ]
    assert ["fire service" in opens(town, each).text for each in houses[2:4]] == [True, False]


def test_several_accounts_are_paid_today_with_one_card(town, houses, stripe):
    first = houses[0]
    form = opens(town, first, opens(town, first, "/").link("Pay several at once"))
    assert len(form.find(".//input[starts-with(@name, 'amount')]")) == 3
    amounts = {
        f"amount_{house.account_id}": amount
        for house, amount in zip(houses, ("100", "", "45", "9"), strict=True)
    }
    with_card(opens(town, first, "/pay-several/", method="card", **amounts), stripe)
    assert len(stripe.all("checkout.session")) == 1
    assert [town.balance(house) for house in houses] == [0, 100, 55, 100]
    url = f"/payments/{Autopay.objects.first().group_key}/"
    assert Page(first.browser.get(url)).marked("badge") == ["Paid", "Paid"]
    assert town.browser_of(houses[1]).get(url).status_code == 404


def test_of_two_card_pages_left_open_only_the_later_pays(town, home, stripe):
    page = choosing(town, home, "card", day="")
    urls = [home.browser.post(page.url, filled_in(page.form, {"agreed": "on"})).url for _ in range(2)]
    for url in urls:
        stripe.complete(url)
    run(tasks.catch_up_payments)
    assert taken(stripe) == [100] and mails("payment_unscheduled") == []


def test_its_fee_is_in_every_figure(town, home):
    set_policy(bank_fee="1.25")
    page = by_bank(town, home)
    assert (
        "We will take $101.25" in opens(town, home).text
        and "Includes a fee of $1.25." in opens(town, home).text
    )
    assert "We will take $101.25" in mails("payment_scheduled")[0] and "$101.25" in page.text
    assert "$101.25 on Feb 23, 2026" in visit(town.clerk, f"accounts/{home.account_id}/people/").text
    AccountAccess.objects.create(user=home.owner, account=town.home().account)
    assert "Scheduled payment: $101.25" in opens(town, home, "/").text


def test_paying_meanwhile_is_warned_of_and_then_explained(town, home, stripe):
    by_bank(town, home)
    paying = opens(town, home, opens(town, home).link("Pay online"))
    assert "A payment of $100.00 is scheduled for Feb 23, 2026." in paying.text
    town.pay(home, 100)
    assert "We will take nothing on Feb 23, 2026" in opens(town, home).text
