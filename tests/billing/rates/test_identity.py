"""A class or charge stays who it is through an edit. Each case issues real bills."""

import random
from datetime import date

import pytest

from billing.models import Correction
from billing.models.books import BookAccount, Fund
from billing.roles import BILLING_CLERK
from billing.services.books import reports
from billing.services.books.chart import charges_by_schedule
from billing.services.customers.terms import set_terms, terms_on
from billing.services.issuing.rebilling import rebill, stale_scope
from tariffs.guide.building import answers_behind, build
from tariffs.guide.identities import with_keys
from tariffs.models import Schedule, TariffVersion
from tariffs.services import new_schedule, publish, save_draft
from tests.billing.rates.sheets import BASE, SHOPS, TRASH, assist, customer, february, newest, url
from tests.factories import add_reads, bill_through, live_bills, make_service, make_staff
from tests.pages import errors_of, filled_in, form_of, form_values, look, send
from tests.tariffs.test_guide import metered, rows, sewer, water


def test_a_second_class_keeps_every_discount_and_shares_it(analyst):
    analyst.enter(BASE)
    assisted = assist(customer(), "water_base")
    assert "No bill changes" in analyst.edit(SHOPS).text
    analyst.publish()
    moved = assist(customer())
    set_terms(moved, {"customer_class": "Shops"}, effective_from=date(2026, 2, 1), reason="A shop")
    assert february(assisted, moved) == ["25.00", "40.00"]


def test_a_new_class_and_season_go_to_the_same_fund_with_the_same_discount(analyst):
    analyst.enter(BASE | sewer(base="20"))
    assisted = assist(customer(1000), "water_use")
    town = Schedule.objects.get(code="town").pk
    fund = Fund.objects.create(number="20", name="Sewer")
    BookAccount.objects.create(source=f"charge:{town}:sewer_base", number="4200", fund=fund)
    summer = {"summer_from": "2", "summer_to": "4", "c1.water.tier1.summer_price": "6"}
    assert "Lose the discount" not in analyst.edit(SHOPS | summer | {"c2.sewer.base": "30"}).text
    analyst.publish()
    assert february(assisted) == ["73.00"]
    placed = BookAccount.objects.get(source=f"charge:{town}:sewer_base_class_2")
    assert (placed.number, placed.fund) == ("4200", fund)
    assert (
        charges_by_schedule()[Schedule.objects.get(code="town")]["sewer_base_class_2"]
        == "Sewer, base charge · Shops"
    )


def test_trash_renamed_garbage_keeps_each_homes_carts(analyst):
    analyst.enter(TRASH)
    homes = [customer(count_trash=0), customer(), customer(count_trash=2)]
    assert "“Trash” is now called “Garbage”" in analyst.edit({"flat1.name": "Garbage"}).text
    analyst.publish()
    assert february(*homes) == ["50.00", "68.00", "86.00"]
    assert [line.label for line in live_bills(homes[2])[-1].lines.all()][-1] == "Garbage"


def test_a_new_charge_with_an_old_name_takes_nobodys_carts(analyst):
    analyst.enter(TRASH)
    home = customer(count_trash=2)
    analyst.edit({"flat1.name": "Garbage"}, since="2026-01-01")
    analyst.publish()
    analyst.edit({"flat2.name": "Trash", "flat2.price": "5"})
    analyst.publish()
    assert february(home) == ["91.00"]


def test_a_renamed_class_is_billed_reported_and_given_by_its_new_name(analyst):
    analyst.enter(BASE | SHOPS)
    shop = customer(1000, customer_class="Shops")
    later = customer(1000)
    bill_through("2026-02-01")
    analyst.edit({"c2.name": "Commercial"})
    analyst.publish()
    set_terms(later, {"customer_class": "commercial"}, effective_from=date(2026, 2, 1), reason="A shop")
    assert terms_on(later, date(2026, 2, 1)) == {"customer_class": "Shops"}
    assert february(shop, later) == ["87.02", "87.02"]
    revenue = reports.revenue(date(2026, 1, 1), date(2026, 4, 1))
    assert sum(row.cents for row in revenue if row.customer_class == "Commercial") == 3 * 8702
    assert {row.customer_class for row in revenue} == {"Homes", "Commercial"}


def test_a_new_class_cannot_take_the_name_that_files_know_another_by(analyst):
    analyst.enter(BASE | SHOPS)
    analyst.edit({"c2.name": "Commercial"})
    analyst.publish()
    refused = send(analyst.client, url(newest(), "guide"), {"c3.name": "Shops", "c3.water.base": "5"})
    assert "still know Commercial" in errors_of(refused)["c3.name"][0]


def test_a_class_in_use_is_removed_only_once_its_customers_have_another(analyst):
    analyst.enter(BASE | SHOPS | metered("c3.water", base="99") | {"c3.name": "Farms"})
    home, shop = customer(), customer(customer_class="Shops")
    assert "“Shops” is gone, and 1 service has it" in analyst.remove_class("c2").text
    assert analyst.is_refused(checked="on")
    # It has no bill yet, so it is tried at 6,000 gallons.
    assert "$122.12 $99.00 −$23.12" in analyst.review().send({"becomes.customer_class.Shops": "Farms"}).text
    analyst.edit({"c3.name": "Others"})
    analyst.publish()
    assert february(home, shop) == ["50.00", "99.00"]
    assert [(bill.customer_class, str(bill.total)) for bill in live_bills(shop)] == [
        ("Shops", "80.00"),
        ("Farms", "99.00"),
    ]


def test_changing_another_term_leaves_a_class_that_next_years_rates_remove(analyst):
    analyst.enter(TRASH | SHOPS)
    shop = customer(customer_class="Shops")
    analyst.remove_class("c2", since="2027-01-01").send({"becomes.customer_class.Shops": "Homes"})
    analyst.publish()
    analyst.client.force_login(make_staff(BILLING_CLERK))
    page = look(analyst.client, f"/staff/services/{shop.pk}/terms/")
    assert "billed as" not in look(analyst.client, f"/staff/accounts/{shop.account_id}/").text
    assert page.choices("term_customer_class") == ["As usual: Homes", "Homes", "Shops"]
    page.send(term_count_trash="2", reason="A second cart")
    assert february(shop) == ["116.00"]


def test_a_class_that_next_years_rates_lack_is_warned_of_and_stays_on_the_terms_form(analyst):
    analyst.enter(TRASH)
    current = newest()
    analyst.edit({"flat1.price": "19"}, since="2027-01-01")
    analyst.publish()
    send(analyst.client, url(current, "guide"), SHOPS, effective_from="2026-01-01")
    assert "Make the same changes there" in analyst.review().text
    assert analyst.is_refused()
    analyst.publish(checked="on")
    shop = customer(customer_class="Shops")
    analyst.client.force_login(make_staff(BILLING_CLERK))
    look(analyst.client, f"/staff/services/{shop.pk}/terms/").send(term_count_trash="2", reason="A cart")
    assert february(shop) == ["116.00"]


def test_the_office_says_what_a_removed_class_is_billed_as(analyst):
    analyst.enter(TRASH | SHOPS)
    shop = customer(customer_class="Shops")
    analyst.remove_class("c2", since="2026-01-01").send({"becomes.customer_class.Shops": "Homes"})
    analyst.publish()
    analyst.client.force_login(make_staff(BILLING_CLERK))
    assert "Shops, billed as Homes" in look(analyst.client, f"/staff/accounts/{shop.account_id}/").text
    look(analyst.client, f"/staff/services/{shop.pk}/terms/").send(term_count_trash="2", reason="A cart")
    assert terms_on(shop, date(2026, 2, 1)) == {"customer_class": "Shops", "count_trash": 2}


@pytest.mark.parametrize(
    ("retyped", "total"),
    [
        ([("Recycling", "30", "some"), ("Trash", "6", "")], "92.00"),
        ([("Bins", "5", "some"), ("Garbage", "18", "")], "91.00"),
        ([("Bins", "5.25", "some"), ("Garbage", "19", "")], "93.25"),
        ([("", "", ""), ("Recycling", "5", "some"), ("Garbage", "18", "")], "91.00"),
    ],
)
def test_rows_retyped_in_another_order_keep_their_customers(analyst, retyped, total):
    analyst.enter(TRASH | {"flat2.name": "Recycling", "flat2.price": "5", "flat2.who": "some"})
    home = customer(count_trash=2, count_recycling=1)
    analyst.edit(rows("flat", "name price who", *retyped))
    analyst.publish(checked="on")
    assert february(home) == [total]


def test_a_class_that_comes_back_is_itself_and_no_other_takes_its_codes(analyst):
    analyst.enter(BASE | SHOPS)
    shop = assist(customer(customer_class="Shops"), "water_base_class_2")
    analyst.remove_class("c2", since="2025-06-01").send({"becomes.customer_class.Shops": "Homes"})
    analyst.publish(checked="on")
    analyst.edit({"c2.name": "Farms", "c2.water.base": "70"}, since="2025-07-01")
    analyst.publish()
    assert "water_base_class_2" not in str(newest().definition)
    analyst.edit({"c3.name": "Shops", "c3.water.base": "90"})
    analyst.publish()
    assert february(shop) == ["45.00"]


def test_customers_with_no_class_follow_when_the_usual_one_is_removed(analyst):
    analyst.enter(BASE | SHOPS | metered("c3.water", base="99") | {"c3.name": "Farms"})
    homes = [customer(), customer(customer_class="Homes")]
    assert "“Homes” is gone, and 2 services have it" in analyst.remove_class("c1").text
    analyst.review().send({"becomes.customer_class.Homes": "Farms"})
    analyst.publish(checked="on")
    assert february(*homes) == ["99.00", "99.00"]


def test_a_class_that_nobody_has_any_more_goes_without_a_question(analyst):
    analyst.enter(BASE | SHOPS)
    former = customer(customer_class="Shops")
    set_terms(former, {"customer_class": "Homes"}, effective_from=date(2026, 2, 1), reason="Closed")
    assert "is gone" not in analyst.remove_class("c2").text
    analyst.publish()
    assert february(former) == ["50.00"]


def test_a_meter_size_in_use_is_asked_about(analyst):
    analyst.enter(water(by_size="on") | rows("c1.water.size", "size base", ("5/8", "10"), ("3/4", "12")))
    home = customer(meter_size="5/8")
    page = analyst.edit({"c1.water.size1.size": "", "c1.water.size1.base": ""})
    assert "Meter size “5/8 inch” is gone" in page.text
    page.send({"becomes.meter_size.5/8": "3/4"})
    analyst.publish()
    assert february(home) == ["12.00"]


@pytest.mark.parametrize(("answer", "total"), [("-", "70.00"), ("flat_pickup", "80.00")])
def test_a_removed_charge_ends_or_goes_on_as_a_new_one(analyst, answer, total):
    analyst.enter(TRASH)
    home = assist(customer(count_trash=3), "flat_trash")
    page = analyst.edit(rows("flat", "name price", ("", ""), ("Pickup", "20")))
    assert "The charge “Trash” is gone" in page.text and "Lose the discount “Lifeline”" in page.text
    assert analyst.is_refused(checked="on")
    page.send({"becomes..flat_trash": answer}, checked="on")
    if answer != "-":
        analyst.publish()
    assert february(home) == [total]


def test_a_sheet_from_before_rows_had_keys_opens_and_keeps_its_codes(analyst):
    answers = TRASH | SHOPS | {"summer_from": "5", "summer_to": "9", "c1.water.tier1.summer_price": "6"}
    answers |= {"fee1.name": "Tax", "fee1.amount": "10"}
    version = new_schedule("Town", date(2025, 1, 1))
    save_draft(version, build(answers), answers=answers)
    publish(version)
    codes = [charge["code"] for charge in version.definition["charges"]]
    assert codes[0] == "water_base_class_1" and codes[-2:] == ["flat_trash", "fee_1"]
    assert answers_behind(version.definition, answers) == answers
    assert with_keys(with_keys(answers)) == with_keys(answers)
    shop = customer(customer_class="Shops", count_trash=2)
    analyst.edit({"c2.name": "Commercial", "flat1.name": "Garbage"})
    analyst.publish()
    assert [charge["code"] for charge in newest().definition["charges"]] == codes
    assert february(shop) == ["127.60"]


WHOLE_SHEET = (
    water(("4", "3000"), ("5",), base="50")
    | sewer(("2",), base="20")
    | rows("flat", "name price who", ("Trash", "18"), ("Recycling", "18"), ("Yard waste", "4", "some"))
    | rows("fee", "name amount kind", ("Tax", "6", "%"), ("State fee", "3.86", "$"))
    | {"outside.amount": "1.5"}
)


class Editor:
    """Renames, reorders and adds rows by typing over the page's own values."""

    def __init__(self, values, chance):
        self.values = values
        self.chance = chance

    def numbers(self, kind):
        starts = {name.partition(".")[0] for name, value in self.values.items() if value and "." in name}
        return sorted(int(start[len(kind) :]) for start in starts if start.rstrip("0123456789") == kind)

    def name(self):
        return f"Name {self.chance.getrandbits(30)}"

    def rename(self):
        kind = self.chance.choice(["c", "flat", "fee"])
        self.values[f"{kind}{self.chance.choice(self.numbers(kind))}.name"] = self.name()

    def swap(self):
        kind = self.chance.choice([kind for kind in ("c", "flat", "fee") if len(self.numbers(kind)) > 1])
        one, other = (f"{kind}{number}" for number in self.chance.sample(self.numbers(kind), 2))
        swapped = {one: other, other: one}
        parts = ((name.partition("."), value) for name, value in self.values.items())
        self.values = {swapped.get(row, row) + dot + rest: value for (row, dot, rest), value in parts}

    def add_class(self):
        numbers = self.numbers("c")
        first = f"c{numbers[0]}.name"
        self.values[first] = self.values.get(first) or self.name()
        new = f"c{numbers[-1] + 1}"
        self.values |= {f"{new}.name": self.name(), f"{new}.water.base": str(self.chance.randint(60, 500))}

    def add_unsold_charge(self):
        new = f"flat{self.numbers('flat')[-1] + 1}"
        price = str(self.chance.randint(20, 500))
        self.values |= {f"{new}.name": self.name(), f"{new}.price": price, f"{new}.who": "some"}


@pytest.mark.parametrize("seed", range(8))
def test_edits_that_change_no_figure_move_no_bill(analyst, seed):
    chance = random.Random(seed)
    has_shops = seed % 2
    analyst.enter(WHOLE_SHEET | (SHOPS if has_shops else {}))
    base = "water_base_class_1" if has_shops else "water_base"
    services = [
        customer(5000, months=1),
        assist(customer(2000, months=1, count_trash=2, count_recycling=0), base, "flat_trash"),
        customer(9000, months=1, count_yard_waste=3, outside_town=True, has_sewer=False),
        customer(7000, months=1, **({"customer_class": "Shops"} if has_shops else {})),
    ]
    bill_through("2026-02-01")
    issued = [live_bills(service) for service in services]
    assert all(issued)
    for _ in range(3):
        for _ in range(chance.randint(1, 2)):
            address = url(newest(), "guide")
            editor = Editor(dict(form_values(form_of(analyst.client.get(address)))), chance)
            # Trash and recycling cost the same. Nobody could tell them apart if both were renamed and moved.
            moves = chance.choice([[editor.rename] * 3, [editor.swap] * 3, [editor.swap, editor.rename]])
            for edit in [*moves, chance.choice([editor.add_class, editor.add_unsold_charge])]:
                edit()
            saved = analyst.client.post(address, editor.values | {"effective_from": "2025-01-01"})
            assert saved.status_code == 302, errors_of(saved)
        assert "No bill changes" in analyst.review().text
        analyst.publish()
        correction = Correction.objects.get(version=newest())
        done = rebill(stale_scope(correction=correction), reason="New rates", today=date(2026, 2, 5))
        assert (done.changes, done.holds) == ([], [])
    assert [live_bills(service) for service in services] == issued
    assert TariffVersion.objects.filter(status="superseded").count() == 3


def test_a_refused_term_is_named_by_its_label(analyst):
    analyst.enter(BASE | SHOPS)
    home = customer()
    analyst.edit({"c3.name": "Farms", "c3.water.base": "9"}, since="2027-01-01")
    analyst.publish()
    analyst.client.force_login(make_staff(BILLING_CLERK))
    page = look(analyst.client, f"/staff/services/{home.pk}/terms/").send(
        term_customer_class="Farms", reason="Soon"
    )
    assert page.refusal == "Customer class: Farms is not one of Homes, Shops"


def test_a_copied_class_is_new_and_the_original_keeps_its_customers_through_a_renaming(analyst):
    analyst.enter(BASE | SHOPS)
    shop = customer(1000, customer_class="Shops")
    address = url(newest(), "guide")
    redrawn = send(analyst.client, address, add="copy.c2")
    changes = {
        "c2.name": "Stores",
        "c3.name": "Schools",
        "c2.water.base": "60",
        "effective_from": "2026-02-01",
    }
    analyst.client.post(address, filled_in(form_of(redrawn), changes))
    analyst.publish()
    school = make_service("town", start="2026-02-01", unit="gal", customer_class="Schools")
    add_reads(school.meter, {"2026-02-01": 0, "2026-03-01": 1000})
    assert february(shop, school) == ["67.02", "87.02"]
