"""The guided page, the sheet of prices, the warnings before publishing, and what the public sees."""

import io
from datetime import date

import pytest
from django.contrib.auth.models import Permission
from pypdf import PdfReader

from billing.models import PressureZone
from billing.roles import TARIFF_ADMIN
from tariffs.engine import compile_version, run_examples, tidy
from tariffs.models import Schedule, TariffVersion
from tariffs.services import load_file, load_shipped, new_draft_from
from tests.billing.whole_town import GALLONS, fixed, per_thousand, winter_sewer
from tests.factories import make_staff
from tests.forms import errors_of, send, text_of
from tests.tariffs.publishing import publish_schedule
from tests.tariffs.test_guide import TOWN

START = "/admin/tariffs/tariffversion/new/"


@pytest.fixture(autouse=True)
def _analyst(client, db):
    client.force_login(make_staff(TARIFF_ADMIN))


def url(version, page):
    return f"/admin/tariffs/tariffversion/{version.pk}/{page}/"


def newest():
    return TariffVersion.objects.latest("pk")


def shipped(code="retail"):
    load_shipped()
    return TariffVersion.objects.filter(schedule__code=code).latest("effective_from")


def change(client, version, changes):
    """`changes` has the new figure by the end of its label."""
    fields = client.get(url(version, "prices")).context["form"].figures
    typed = {}
    for label, text in changes.items():
        [name] = [
            name for name, figure in fields.items() if f"{figure.group}: {figure.label}".endswith(label)
        ]
        typed[name] = text
    return send(client, url(version, "prices"), typed)


def draft(definition):
    return publish_schedule("odd", None).versions.create(
        effective_from=date(2030, 1, 1), definition=tidy(definition)
    )


def test_a_guided_sheet_opens_again_even_after_its_prices_changed(client):
    assert send(client, START, TOWN, name="Town").url == url(newest(), "publish")
    send(client, url(newest(), "publish"))
    change(client, newest(), {"Water: Tier 1": "$4.40"})
    assert client.get(url(newest(), "guide")).context["form"].initial["c1.water.tier1.price"] == "4.40"
    send(client, url(newest(), "guide"), {"flat2.name": "Recycling", "flat2.price": "3"})
    old, new = Schedule.objects.get(code="town").versions.order_by("pk")
    assert (old.status, new.status, new.effective_from.month) == ("published", "draft", 1)
    shown = text_of(client.get(url(new, "change")))
    for words in (
        "Tier 1, up to 10,000 gallons $4.40",
        "Recycling",
        "Outside town Of: Water, base charge; Water, by use Price 50%",
        "Per thousand gallons",
    ):
        assert words in shown


def test_the_guided_page_saves_nothing_from_a_slip_a_preview_or_a_second_click(client):
    assert "c1.water.base" in errors_of(send(client, START, TOWN | {"c1.water.base": "lots"}, name="Town"))
    assert "Water in all $28.50 $45.50 $74.00" in text_of(send(client, START, TOWN, preview=""))
    assert "c1.water.tier4.price" in send(client, START, TOWN, name="Town", add="c1.water.tier").text
    assert not Schedule.objects.exists()
    send(client, START, TOWN, name="Town")
    send(client, START, TOWN | {"flat1.price": "19"}, name="Town", name_es="Pueblo")
    assert Schedule.objects.get().name_es == "Pueblo"
    assert TariffVersion.objects.get().answers["flat1.price"] == "19"
    client.force_login(make_staff(TARIFF_ADMIN))
    assert "called Town already" in str(errors_of(send(client, START, TOWN, name="Town")))


def test_a_deleted_draft_frees_its_name_and_leaves_a_published_schedule_alone(client):
    send(client, START, TOWN, name="Town")
    client.post(url(newest(), "delete"), {"post": "yes"})
    assert not Schedule.objects.exists()
    Schedule.objects.create(code="town", name="Town")
    send(client, START, TOWN, name="town")
    send(client, url(newest(), "publish"))
    change(client, newest(), {"Trash: Price": "20"})
    client.post(url(newest(), "delete"), {"post": "yes"})
    assert [version.status for version in Schedule.objects.get(code="town").versions.all()] == ["published"]


@pytest.mark.parametrize(
    ("page", "first", "second"),
    [
        ("guide", {"flat1.price": "20"}, {"flat1.price": "19.80"}),
        ("copy", {"rise_percent": "5"}, {"rise_percent": "10"}),
    ],
)
def test_going_back_and_saving_again_makes_no_second_draft(client, page, first, second):
    send(client, START, TOWN, name="Town")
    send(client, url(current := newest(), "publish"))
    send(client, url(current, page), first, visit="one")
    send(client, url(current, page), second, effective_from="2031-07-01", visit="one")
    draft = TariffVersion.objects.get(status="draft")
    assert (draft.effective_from, draft.definition["charges"][-2]["price"]) == (date(2031, 7, 1), "19.80")
    send(client, url(current, page), first, effective_from="2032-07-01", visit="two")
    send(client, url(current, "prices"), effective_from="2032-07-01", visit="three")
    assert TariffVersion.objects.filter(status="draft").count() == 3


def test_a_draft_that_was_worked_on_since_is_not_overwritten(client):
    change(client, retail := shipped(), {"All other water use": "7.10"})
    change(client, worked_on := newest(), {"All other water use": "7.20"})
    change(client, retail, {"All other water use": "7.30"})
    assert newest() != worked_on
    assert "7.20" in str(TariffVersion.objects.get(pk=worked_on.pk).definition)


def test_rates_made_elsewhere_do_not_open_on_the_guided_page(client):
    assert client.get(url(retail := shipped(), "guide")).url == url(retail, "prices")


def test_a_shared_price_is_changed_once_and_the_examples_follow(client):
    change(client, retail := shipped(), {"All other water use": "$7.62", "Top of tier 1": "180"})
    compiled = compile_version(newest().definition, effective_from=date.min)
    # The shop: 2 x 49.40 + 40 x 7.62. The fire line: 2 x 331.87 + 5 x 7.62.
    assert [str(result.expected) for result in run_examples(compiled) if result.passed][1:] == [
        "403.60",
        "701.84",
    ]
    shown = text_of(client.get(url(newest(), "publish")))
    assert "Leakage or unauthorized use $7.02 $7.62 +8.5%" in shown and "Fails" not in shown
    assert TariffVersion.objects.get(pk=retail.pk).definition == retail.definition


def test_figures_inside_formulas_and_owrs_tables_are_on_the_sheet(client):
    wholesale = shipped("wholesale")
    changes = {"Tier 1, up to": "12,000"}
    fields = client.get(url(wholesale, "prices")).context["form"].figures
    assert {"10000", "3744.00", "0.5217"} <= {figure.text for figure in fields.values()}
    names = {name: changes[figure.label] for name, figure in fields.items() if figure.label in changes}
    send(client, url(wholesale, "prices"), names)
    assert "12000 * months_charged" in str(newest().definition)
    with open("tests/tariffs/budget.owrs", "rb") as file:
        owrs = load_file(file.read())[0].version
    assert send(client, url(owrs, "prices")).status_code == 302


@pytest.mark.parametrize(
    ("label", "text", "cause"),
    [
        ("All other water use", "7%", "like the old one"),
        ("All other water use", "-1", "below zero"),
        ("Top of tier 1", "500", "out of order"),
    ],
)
def test_a_wrong_figure_makes_no_draft(client, label, text, cause):
    assert cause in str(errors_of(change(client, shipped(), {label: text})))
    assert not TariffVersion.objects.filter(status="draft").exists()


def test_looking_at_tariffs_gives_no_right_to_enter_them(client):
    retail = shipped()
    versions = [retail, new_draft_from(retail, date(2030, 1, 1))]
    client.force_login(viewer := make_staff())
    viewer.user_permissions.add(Permission.objects.get(codename="view_tariffversion"))
    pages = [START, *(url(version, page) for version in versions for page in ("prices", "guide"))]
    assert {ask(page).status_code for page in pages for ask in (client.get, client.post)} == {403}


def test_advanced_takes_typed_figures_and_questions_a_number_over_a_shared_price(client):
    version = new_draft_from(shipped(), date(2030, 1, 1))
    general = url(version, "edit/charges/4")
    assert "shared with Leakage" in errors_of(send(client, general, price="$7.62"))["price"][0]
    send(client, general, price="$7.62", alone="on")
    send(client, url(version, "edit/inputs/4"), {"params.unit": "Hundred cubic feet"})
    send(client, url(version, "edit/payment/terms"), late_percent="10%", late_flat="$1,000")
    saved = newest().definition
    assert (saved["charges"][4]["price"], saved["inputs"][4]["params"]) == ("7.62", {"unit": "ccf"})
    assert (saved["payment"]["late_percent"], saved["payment"]["late_flat"]) == ("10", "1000")


@pytest.mark.parametrize(
    ("definition", "warning"),
    [
        (
            {
                "inputs": [GALLONS],
                "charges": [per_thousand("4.25") | {"quantity": "gallons", "unit": "1,000 gallons"}],
            },
            "$25,500.00 a month",
        ),
        ({"inputs": [GALLONS], "charges": [fixed("20"), per_thousand("0.00425")]}, "Check the prices"),
        (
            winter_sewer() | {"inputs": [winter_sewer()["inputs"][1] | {"fallback": ""}]},
            "A new customer has no “Winter”",
        ),
    ],
)
def test_an_absurd_or_unbillable_version_is_published_only_once_confirmed(client, definition, warning):
    page = url(draft(definition), "publish")
    assert warning in text_of(client.get(page))
    send(client, page)
    assert newest().status == "draft"
    send(client, page, checked="on")
    assert newest().status == "published"


def test_a_jump_and_a_newly_needed_term_are_warned_of_but_the_shipped_rates_are_not(client):
    for code in ("retail", "wholesale", "standby", "pumping"):
        assert (
            client.get(url(new_draft_from(shipped(code), date(2030, 1, 1)), "publish")).context["doubts"]
            == []
        )
    publish_schedule("odd", {"charges": [fixed("18")]})
    doubts = client.get(
        url(draft({"inputs": [{"name": "carts"}], "charges": [fixed("180 * carts")]}), "publish")
    ).context["doubts"]
    assert "against $18.00 before" in doubts[0] and "“Carts” is now needed" in doubts[1]


def test_a_unit_that_starts_with_a_number_is_put_in_words(client):
    publish_schedule("odd", {"inputs": [GALLONS], "charges": [per_thousand("4", unit="1,000 gallons")]})
    shown = text_of(client.get("/rates/odd/", {"start": "2026-01-01", "in_gallons": "8,000"}))
    assert "8 thousand gallons at $4.00 each" in shown


def test_the_public_page_gives_the_figures_and_asks_what_a_resident_knows(client):
    shipped()
    PressureZone.objects.create(name="Ridge", elevation_designator=3)
    shown = text_of(client.get("/rates/retail/"))
    assert "Tier 1, up to 172 gallons a day" in shown and "Your area Ridge" in shown
    assert "designator" not in shown and "First read" not in shown
    home = {
        "in_customer_class": "single_family",
        "in_meter_size": "5/8",
        "in_cycle_months": 1,
        "in_elevation_designator": 3,
    }
    for use in (
        {"in_usage_ccf": "17,952", "unit": "gal"},
        {"in_usage_ccf": "24 CCF", "unit": "gal"},
        {"in_usage_ccf": 24},
    ):
        assert (
            client.get("/rates/retail/", {"start": "2024-01-01", **home, **use}).context["quote"].cents
            == 22680
        )
    client.cookies["django_language"] = "es"
    shown = text_of(client.get("/rates/retail/"))
    assert "172 galones al día" in shown and "Su zona" in shown and "Vivienda unifamiliar" in shown


def test_the_notice_has_old_and_new_rates_and_a_draft_is_not_public(client):
    send(client, START, TOWN, name="Town", effective_from="2026-01-01")
    send(client, url(newest(), "publish"))
    change(client, newest(), {"Trash: Price": "20"})
    public = f"/rates/town/{newest().effective_from}/notice.pdf"
    assert {client.get(path).status_code for path in (public, "/rates/town/soon/notice.pdf")} == {404}

    def read(path):
        return " ".join(
            " ".join(
                page.extract_text() for page in PdfReader(io.BytesIO(client.get(path).content)).pages
            ).split()
        )

    assert "Aviso de tarifas propuestas" in read(url(newest(), "notice") + "?language=es")
    send(client, url(newest(), "publish"))
    client.logout()
    notice = read(public)
    assert "$18.00 $20.00 +11.1%" in notice and "12,000 gallons $151.20 $153.20 +$2.00" in notice
    Schedule.objects.update(public=False)
    assert client.get(public).status_code == 404
