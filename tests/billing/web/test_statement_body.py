"""What the portal's and the office's page of a statement share."""

from billing.services.collecting.guests import pay_code
from tests.billing.owing.town import WATER
from tests.billing.scenario import rebill_stale
from tests.factories import add_reads
from tests.pages import look
from tests.tariffs.publishing import publish_schedule


def tiered(*prices, label="Water", code="use"):
    """Each tier but the last holds 2 CCF."""
    blocks = [{"up_to": str(2 * at), "price": price} for at, price in enumerate(prices[:-1], 1)]
    charge = {"code": code, "kind": "blocks", "label": label, "quantity": "ccf", "unit": "CCF"}
    return {**charge, "blocks": [*blocks, {"price": prices[-1]}]}


def publish(*charges, **options):
    publish_schedule("tiered", {**WATER, "charges": list(charges)}, **options)


def page_of(town, home, statement):
    return look(town.browser_of(home), f"/statements/{statement.pk}/")


def bars(page):
    return [
        [(piece.get("class"), piece.get("x"), piece.get("width")) for piece in figure.iter("rect")]
        for figure in page.find(".//figure[@class='tiers']")
    ]


def test_tiers_share_a_bar_by_their_use_and_darken_up_to_the_fourth(town):
    publish(tiered("1", "2", "3", "4", "5"))
    home = town.home("tiered")
    assert bars(page_of(town, home, town.bill(2, home, ccf=20))) == [
        [
            ("shade-1", "0.00%", "10.00%"),
            ("shade-2", "10.00%", "10.00%"),
            ("shade-3", "20.00%", "10.00%"),
            ("shade-4", "30.00%", "10.00%"),
            ("shade-4", "40.00%", "60.00%"),
        ]
    ]


def test_each_tiered_charge_has_a_bar_and_a_flat_one_has_none(town):
    publish(WATER["charges"][0], tiered("1", "2"), tiered("3", "4", label="Drought", code="drought"))
    home = town.home("tiered")
    page = page_of(town, home, town.bill(2, home, ccf=8))
    assert bars(page) == [[("shade-1", "0.00%", "25.00%"), ("shade-2", "25.00%", "75.00%")]] * 2


def test_across_a_rate_change_a_tier_is_one_piece_with_its_new_name_and_each_price(town):
    publish(tiered("1", "2"))
    publish(tiered("1", "2.50", label="Supply"), since="2026-02-15")
    home = town.home("tiered", start="02-01")
    page = page_of(town, home, town.bill(3, home, ccf=8))
    assert page.texts(".//figure[@class='tiers']/figcaption/span") == [
        "Supply, tier 1: 2 CCF × $1.00",
        "Supply, tier 2: 6 CCF × $2.00 / $2.50",
    ]


def test_a_corrected_statement_links_to_its_correction(town):
    home = town.home()
    wrong = town.bill(2, home)
    add_reads(home.meter, {"2026-02-01": 10}, correct=True)
    rebill_stale(town.today)
    right = home.account.statements.latest("pk")
    links = page_of(town, home, wrong).links
    assert links[f"Corrected statement {right.number}"] == f"/statements/{right.pk}/"
    assert "is canceled" not in page_of(town, home, right).text


def test_only_a_statement_with_something_left_to_pay_offers_to_pay_it(town, stripe_stand_in):
    home = town.home()
    paid = town.bill(2, home)
    town.pay(home, 100)
    unpaid = town.bill(3, home)
    assert pay_code(home.account_id) in page_of(town, home, unpaid).links["Pay online"]
    assert "Pay online" not in page_of(town, home, paid).links
