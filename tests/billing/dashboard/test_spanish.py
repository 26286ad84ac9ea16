"""Reads all that a customer can, in a Spanish whose every word is marked. An unmarked word is English."""

import gettext
import re
from collections import deque
from datetime import date
from io import BytesIO
from urllib.parse import urljoin, urlsplit

import pytest
from django.test import Client
from django.urls import resolve
from django.utils import translation
from django.utils.translation.trans_real import DjangoTranslation
from lxml import html
from pypdf import PdfReader

from billing.models import AccountAccess, Premises, Utility
from billing.models.absences import Absence
from billing.models.assistance import Program
from billing.models.fees import Fee
from billing.models.outbox import Mail
from billing.services.collecting.guests import pay_code
from billing.services.collecting.scheduling import Payer, Share, schedule_by_bank
from billing.services.common.channels.base import render
from billing.services.common.mail import announce_statements
from billing.services.customers.requests import submit_request
from billing.services.issuing.rebilling import rebill, stale_scope
from billing.services.money.fees import charge_fee
from billing.services.money.leak_claims import grant_claims
from billing.services.orders.absences import go_away
from billing.services.programs.assistance import apply_for, enroll
from billing.templatetags import ratesite
from tariffs.engine import wording
from tariffs.models import Schedule
from tests.billing.by_hand import on
from tests.billing.collecting.paying import BANK, set_policy
from tests.billing.dashboard.household import (
    PHONE,
    flows,
    half_off_water,
    household,
    post_goes,
    watch,
)
from tests.factories import PASSWORD, add_reads, live_bills, make_account, make_customer
from tests.routes import routes
from tests.servers import ROOT
from tests.tariffs.publishing import publish_schedule

MARK = "ø"
WORD = re.compile(r"[^\W\d_]{2,}")
# Placeholders, tags and addresses are no words.
NOT_WORDS = re.compile(r"(%\(\w+\)\w|%[sd]|\{\w*\}|<[^>]*>|&\w+;|\S+@\S+|https?://\S+|\S*\d\S*)")
DATE_FORMATS = ("M j, Y", "M j", "F j, Y")
# The same in any language, or in Django's own Spanish dates.
NEUTRAL = {"ccf", "csv", "pdf", "green", "button", "english", "de", "yes", "stop", "start", "gal", "español"}
# The engine has its own Spanish, and knows nothing of Django.
ENGINES_SPANISH = " ".join(
    [
        *wording.PHRASES["es"].values(),
        *wording.DEFAULT_EXPLANATIONS["es"].values(),
        *wording.SPANISH_UNITS.values(),
        *(wording.long_date(date(2026, month, 1), "es") for month in range(1, 13)),
    ]
)
KNOWN = NEUTRAL | set(WORD.findall(NOT_WORDS.sub(" ", ENGINES_SPANISH).lower()))
# These only take a form, or give no words.
NO_PAGE = re.compile(
    r"dismiss|withdraw|cancel|/end/|twilio|stripe/|language/|theme|logo|favicon|usage\.(csv|xml)|"
    r"access/(people|invit|tokens/<)|people/<"
)


def marked(text):
    parts = NOT_WORDS.split(text)
    return "".join(part if at % 2 else WORD.sub(rf"\g<0>{MARK}", part) for at, part in enumerate(parts))


def unmarked(text):
    words = WORD.findall(NOT_WORDS.sub(" ", text).lower())
    return {word for word in words if not word.endswith(MARK) and word not in KNOWN}


@pytest.fixture
def marks(monkeypatch):
    def marking(plain, key):
        def translate(self, message, *more):
            words = plain(self, message, *more)
            has_spanish = self.language() == "es" and self._catalog.get(key(message))
            return marked(words) if has_spanish and message not in DATE_FORMATS else words

        return translate

    monkeypatch.setattr(DjangoTranslation, "gettext", marking(gettext.GNUTranslations.gettext, str))
    monkeypatch.setattr(
        DjangoTranslation, "ngettext", marking(DjangoTranslation.ngettext, lambda one: (one, 0))
    )
    forget_dates()
    yield
    forget_dates()


def forget_dates():
    ratesite._formatted.cache_clear()
    ratesite._period.cache_clear()


def named(item):
    return item | {"label": "Untranslated", "label_es": "Cargoø"}


def publish_in_spanish():
    use = named({"name": "ccf", "unit": "CCF", "measure": "use", "params": {"unit": "ccf"}})
    season = {"unit": "ccf", "season_start": "01-01", "season_end": "04-30"}
    winter = named({"name": "winter", "unit": "CCF", "measure": "mean_use", "params": season, "default": "8"})
    base = named({"code": "base", "kind": "fixed", "price": "20", "per_month": True})
    tiers = [{"up_to": "20", "price": "5"}, {"price": "7"}]
    tiered = named({"code": "use", "kind": "blocks", "quantity": "ccf", "unit": "CCF", "blocks": tiers})
    averaged = named({"code": "use", "kind": "per_unit", "quantity": "winter", "unit": "CCF", "price": "3"})
    peak = named({"name": "peak", "unit": "gal", "measure": "peak_day", "params": {"unit": "gal"}})
    for code, definition in {
        "water": {"inputs": [use], "charges": [base, tiered]},
        "sewer": {"inputs": [winter], "charges": [averaged]},
        "trash": {"charges": [base]},
        "plant": {"inputs": [peak], "charges": [base]},
    }.items():
        # A notice of rates names the charges of the version before, too.
        publish_schedule(code, definition, "2024-01-01")
        publish_schedule(code, definition, "2025-01-01")
    Schedule.objects.update(name_es="Tarifaø")


@pytest.fixture
def home(town, marks):
    """It has met nearly all that the portal can show."""
    publish_in_spanish()
    set_policy(
        name="Aguasø", address="1 Calleø", is_demo=True, offers_trash_pause=True, online_plan_installments=3
    )
    details = {"name": "Anaø", "address": "2 Calleø", "language": "es"}
    home = household(town, account=make_account(**details))
    home.owner = make_customer(home.account)
    landlord = make_account(**details)
    home.plant = town.home("plant", account=landlord, start="03-01")
    AccountAccess.objects.create(user=home.owner, account=landlord)
    Premises.objects.update(owner=landlord, owner_gets_copies=True)
    home.account.contacts.create(name="Anaø", phone=PHONE, texts="on")
    town.last_year(home)
    mine = {"today": on("02-02"), "actor": home.owner}
    town.bill(2, home)
    program = half_off_water(home)
    Program.objects.update(name_es="Ayudaø")
    program.refresh_from_db()
    apply_for(home, program, people=2, yearly_income=1, details="", **mine)
    enroll(home.account, program, people=2, start=on("02-01"), through=on("12-31"), actor=None)
    away = Absence(service=home, start=on("02-15"), end=on("04-15"), pauses_trash=True, every_year=True)
    go_away(away, **mine)
    charge_fee(home.account, Fee.objects.create(name="Visit", name_es="Visitaø", amount=5), **town.now)
    town.bill(3, home, ccf=90)
    add_reads(home.meter, {"2026-03-01": 100}, correct=True)
    rebill(stale_scope(), today=town.today, reason="Errorø")
    submit_request(
        home, "leak", bill=live_bills(home)[-1], day=town.today, today=town.today, actor=home.owner
    )
    grant_claims(live_bills(home)[-1], **town.why)
    town.pay(home, 20)
    flows(home, "03-01", "03-06", 5)
    watch(town, "03-06")
    payer = Payer(BANK, "Anaø", False)
    with translation.override("es"):
        home.group = schedule_by_bank(
            [Share(home.account, 500)], on("03-20"), payer, today=town.today, user=home.owner
        )
    town.adopt("texas")
    town.go_to("03-06")
    return home


def words_in(response):
    content = response.getvalue()
    if response["Content-Type"] == "application/pdf":
        return " ".join(page.extract_text() for page in PdfReader(BytesIO(content)).pages)
    if not response["Content-Type"].startswith("text/html"):
        return content.decode("utf-8-sig").replace(",", " ")
    page = html.fromstring(content.decode())
    return " ".join(
        page.xpath("//text()[not(ancestor::code)] | //@aria-label | //@placeholder | //@alt | //@data-label")
    )


def crawl(client, starts):
    """Follow every link once for each of its shapes, and send each page's form empty for its errors."""
    waiting, seen, found = deque(starts), set(), {}
    while waiting:
        url = waiting.popleft()
        shape = re.sub(r"\d{4}-\d\d-\d\d", "", url) if "/statements/" in url else re.sub(r"\d+", "", url)
        if shape in seen or url.startswith(("/api/", "/static/")) or re.search(r"usage\.(csv|xml)", url):
            continue
        seen.add(shape)
        response = client.get(url, follow=True)
        assert response.status_code == (404 if url == "/nada/" else 200), url
        found[url] = words_in(response)
        if response["Content-Type"].startswith("text/html"):
            page = html.fromstring(response.text)
            links = (urljoin(url, link.partition("#")[0]) for link in page.xpath("//a/@href"))
            waiting.extend(link for link in links if link.startswith("/"))
            if page.xpath(
                "//main//form[@method='post'][not(@action) or contains(@action, 'accounts')]//*[@required]"
            ):
                found[f"{url} (sent)"] = words_in(client.post(url, {"x": ""}, follow=True))
    return found


def in_spanish(user=None):
    client = Client()
    client.cookies["django_language"] = "es"
    if user:
        client.force_login(user)
    return client


def faults_in(texts):
    return {where: sorted(words) for where, text in texts.items() if (words := unmarked(text))}


def test_the_marks_can_fail(marks, db):
    assert "sign" in unmarked(words_in(Client().get("/accounts/login/")))


def test_every_page_and_pdf(town, home, settings, tmp_path):
    settings.TEXT_FILE_PATH = settings.EMAIL_FILE_PATH = tmp_path
    post_goes()
    account = f"/account/{home.account_id}"
    owner = in_spanish(home.owner)
    paying = owner.post(
        f"/pay/{pay_code(home.account_id)}/", {"amount": "5", "method": "card", "fee_card": 0}
    ).url
    receipt = paying.replace("pretend", "receipt")
    starts = [
        *("/", f"/payments/{home.group}/", urlsplit(paying).path, urlsplit(receipt).path),
        *(f"/services/{home.plant.pk}/demand/", f"/services/{home.pk}/what-if/?less=9&leak=on&"),
        f"{account}/schedule/?method=bank&amount_{home.account_id}=5",
        f"/access/accounts/{home.account_id}/",
    ]
    public = [
        "/accounts/login/",
        "/accounts/password/reset/key/1-x/",
        "/accounts/password/reset/done/",
        "/nada/",
    ]
    calculator = [
        "start=2026-01-01",
        "start=2026-01-01&in_ccf=1x",
        "start=2026-01-01&in_ccf=-1",
        "start=1999-01-01&in_ccf=1",
        "start=2026-01-01&in_ccf=30",
        "start=2026-01-01&end=2025-01-01&in_ccf=1",
    ]
    texts = crawl(owner, starts) | crawl(
        in_spanish(), [*public, *(f"/rates/water/?{each}" for each in calculator)]
    )
    assert faults_in(texts) == {}
    visited = {resolve(urlsplit(url).path).route for url in texts if not url.endswith((")", "/nada/"))}
    pages = {
        route for route, view in routes() if view.__module__.startswith(("billing.portal", "tariffs.views"))
    }
    assert {route for route in pages - visited if not NO_PAGE.search(route)} == set()


def test_every_mail_and_text(town, home):
    announce_statements()
    queued = {mail.template: mail for mail in Mail.objects.order_by("pk")}
    facts = {
        "address": "2 Calleø",
        "service_id": home.pk,
        "key": "1",
        "unit": "kgal",
        "title": "",
        "text": "",
    }
    facts |= dict.fromkeys(("day", "start", "end"), on("04-01"))
    texts = {}
    for path in (
        path for folder in ("mail", "texts") for path in (ROOT / "templates" / folder).glob("*.txt")
    ):
        mail = queued.get(path.stem) or Mail(
            account=home.account, context=facts, alert=home.leak_alerts.first()
        )
        if path.stem != "past_due" or path.parent.name == "texts":  # A notice has the utility's own words.
            texts[path.name, path.parent.name] = render(
                mail, Utility.current(), f"{path.parent.name}/{path.name}"
            )[0]
    for mail in Mail.objects.filter(template="request_answered"):
        texts[mail.key] = render(mail, Utility.current(), "mail/request_answered.txt")[0]
    assert len(texts) > 50 and queued.keys() >= {"statement", "owner_statement", "leak", "away"}
    assert faults_in(texts) == {}


def test_every_mail_about_a_login(town, home, mailoutbox):
    stranger = in_spanish()
    free = make_account(name="Anaø")
    for email in ("new@example.org", home.owner.email):
        given = {
            "account_number": free.number,
            "code": free.signup_code,
            "password1": PASSWORD,
            "email": email,
        }
        in_spanish().post("/accounts/signup/", given)
        stranger.post("/accounts/password/reset/", {"email": f"x{email}" if "new" in email else email})
    in_spanish().post("/accounts/login/code/", {"email": home.owner.email})
    in_spanish(home.owner).post(f"/access/accounts/{home.account_id}/", {"email": "friend@example.org"})
    assert len({each.subject for each in mailoutbox}) == 6
    texts = {
        each.subject: f"{each.subject} {re.sub(r'[A-Z]{4}-[A-Z]{4}', '', each.body)}" for each in mailoutbox
    }
    for each in mailoutbox:
        if link := re.search(r"http\S+/(confirm-email|key|invit)\S+", each.body):
            texts[link[1]] = words_in(in_spanish().get(link[0], follow=True))
    assert faults_in(texts) == {}


def test_no_branch_of_a_customers_template_has_words_of_its_own():
    folders = ("portal", "pay", "mail", "texts", "account", "access", "rates")
    blocks = r"\{% block \w+_class.*?endblock %\}|\{% blocktranslate.*?endblocktranslate %\}"
    hidden = blocks + r"|\{%.*?%\}|\{\{.*?\}\}|\{#.*?#\}"
    texts = {
        path.name: re.sub(r"<[^>]*>|\?\w+=\w*", " ", re.sub(hidden, " ", path.read_text(), flags=re.S))
        for folder in folders
        for path in (ROOT / "templates" / folder).rglob("*.*")
        if path.name != "base.html"
    }
    # Only staff see that link.
    assert faults_in(texts) == {"statement_body.html": ["bill"]}
