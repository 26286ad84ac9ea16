"""Builds the demo, and follows its links as each of its logins."""

import re
from collections import Counter, deque
from io import StringIO
from urllib.parse import urljoin

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.core.management import CommandError, call_command
from django.test import Client
from lxml import html

from billing.demo.logins import email_of
from billing.logins.models import User
from billing.models import Account, BillingException, Service
from billing.models.outbox import Delivery
from billing.models.past_due import Case, Notice
from billing.services.books.verifying import verify_ledger
from billing.services.common.channels.deliveries import deliver_messages
from billing.services.pipeline.periods import check_reads
from tests.factories import make_account
from tests.logins import sign_in_page

WCAG = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]}
PUBLIC = [
    "/accounts/login/",
    "/accounts/signup/",
    "/accounts/password/reset/",
    "/accounts/confirm-email/",
    "/accounts/password/reset/key/1-x/",
    "/accounts/login/code/",
    "/start/",
    "/nothing/",
]


def shape(url):
    return re.sub(r"\d+", "N", url)


def pages_for(user, start):
    """One page of each shape that links lead to. Every one of them must load."""
    client, waiting, seen, found = Client(), deque([start]), Counter(), {}
    client.force_login(user)
    while waiting:
        url = waiting.popleft()
        seen[shape(url)] += 1
        if (
            seen[shape(url)] > 1
            or url.startswith(("/api/", "/static/"))
            or (url.startswith("/admin/") and "?" in url)
        ):
            continue
        response = client.get(url, follow=True)
        assert response.status_code == 200 and response.getvalue(), url
        if response["Content-Type"].startswith("text/html"):
            found[shape(url)] = url
            base = response.redirect_chain[-1][0] if response.redirect_chain else url
            links = (
                urljoin(base, link.partition("#")[0])
                for link in html.fromstring(response.text).xpath("//a/@href")
            )
            waiting.extend(link for link in links if link.startswith("/"))
    return found


def faults_of(page, url):
    page.goto(url)
    faults = [
        f"{url}: {found['id']} {found['nodes'][0]['html'][:120]}"
        for found in Axe().run(page, options=WCAG).response["violations"]
    ]
    too_wide = page.evaluate("document.documentElement.scrollWidth > innerWidth")
    return faults + [f"{url} scrolls sideways"] * too_wide


@pytest.mark.slow
def test_every_page_of_the_demo_loads_and_passes_axe(page, settings, tmp_path):
    settings.TEXT_FILE_PATH = tmp_path
    call_command("demo", "--no-serve", stdout=(out := StringIO()), stderr=StringIO())
    password = out.getvalue().split()[-1]
    assert Account.objects.count() > 200 and verify_ledger().faults == []
    assert check_reads(list(Service.objects.values_list("pk", flat=True)))
    assert BillingException.objects.filter(kind="implausible", status="open", service__bills=None).exists()
    cases = Case.objects.filter(closed_on=None)
    assert {case.next_step for case in cases} >= {"notice", "hanger", "shut_off", "reconnect"}
    assert set(Notice.objects.values_list("kind", flat=True)) >= {"notice", "hanger"}
    deliver_messages()
    assert {each.mail.template for each in Delivery.objects.filter(channel="text", status="sent")} == {
        "leak",
        "statement",
    }
    admin = User.objects.get(email=email_of("admin"))
    staffs = pages_for(admin, "/staff/")
    assert len(staffs) > 100

    page.set_viewport_size({"width": 360, "height": 740})
    assert faults_of(page, "data:text/html,<img>"), "axe must be able to fail"
    faults, checked = [fault for url in PUBLIC for fault in faults_of(page, url)], set()
    for login in ("resident", "behind", "budget", "landlord", "standby", "business", "wholesale", "pumping"):
        user = User.objects.get(email=email_of(login))
        page.context.clear_cookies()
        sign_in_page(page, user, password)
        for key, url in pages_for(user, "/").items():
            if key not in checked or key == "/" or key.endswith(("/demand/", "/plan/", "/budget/")):
                checked.add(key)
                faults += faults_of(page, url)
    assert len(checked) > 30
    page.context.clear_cookies()
    sign_in_page(page, admin, password)
    office = {key.partition("?")[0]: url for key, url in staffs.items() if key.startswith("/staff/")}
    assert len(office) > 70
    faults += [fault for url in [*office.values(), "/staff/restore/"] for fault in faults_of(page, url)]
    assert faults == []


def test_the_demo_leaves_a_real_database_alone(db):
    make_account()
    with pytest.raises(CommandError, match="real accounts"):
        call_command("demo", "--no-serve")
    assert Account.objects.count() == 1
