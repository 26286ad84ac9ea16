"""Times pages through gunicorn. Each user asks for the next page as soon as the last one arrives."""

from concurrent.futures import ThreadPoolExecutor
from random import Random
from statistics import median, quantiles
from urllib.parse import quote_plus

from django.test import Client
from django.utils import timezone

from billing.logins.models import User
from billing.models import Account
from billing.money import dollars
from billing.services.ledger.balances import balance_cents
from billing.services.money.payments import NewPayment, record_payments
from tests.bench.harness import timed
from tests.factories import make_staff
from tests.servers import fetch

VISITORS = 100
ROUNDS = 3
# Another release may need other search indexes than this database has, or lack a page.
OURS_ALONE = ("staff search", "admin accounts", "what if")


def cookie_of(user):
    client = Client()
    client.force_login(user)
    return f"sessionid={client.cookies['sessionid'].value}"


def pay_up(account):
    """By the real date, which pages go by, every bill here is past due. One account in 20 stays so."""
    if account.pk % 20 and (cents := balance_cents(account.pk)) > 0:
        today = timezone.localdate()
        record_payments(
            [NewPayment(account.pk, dollars(cents), today, f"V{account.pk}")], today=today
        ).raise_if_refused()


def visits(first_account):
    """For each kind of page, an address and a cookie for each of a sample of accounts."""
    staff, found = cookie_of(make_staff(is_superuser=True)), {}
    ids = Random(748).sample(range(first_account, Account.objects.latest("pk").pk + 1), VISITORS)
    for account in Account.objects.filter(pk__in=ids):
        pay_up(account)
        user = User.objects.create_user(f"visitor{account.pk}@example.org")
        account.accesses.create(user=user)
        own, name = cookie_of(user), quote_plus(account.name)
        water = account.services.order_by("pk").first()
        for kind, path, cookie in (
            ("home", f"/account/{account.pk}/", own),
            ("statement", f"/statements/{account.statements.latest('pk').pk}/", own),
            ("usage", f"/services/{water.pk}/usage/", own),
            ("why", f"/bills/{water.bills.latest('pk').pk}/why/", own),
            ("activity", f"/account/{account.pk}/activity/", own),
            ("what if", f"/services/{water.pk}/what-if/?less=25", own),
            ("staff search", f"/staff/search/?q={name}", staff),
            ("staff account", f"/staff/accounts/{account.pk}/", staff),
            ("admin accounts", f"/admin/billing/account/?q={name}", staff),
            ("admin services", "/admin/billing/service/", staff),
            ("admin bills", "/admin/billing/bill/", staff),
        ):
            found.setdefault(kind, []).append((path, cookie))
    return found


def slowest_twentieth(url, asked, users):
    """The 95th percentile, in milliseconds."""

    def milliseconds(visit):
        return timed(lambda: fetch(url + visit[0], Cookie=visit[1]))[0] * 1000

    with ThreadPoolExecutor(users) as pool:
        return quantiles(list(pool.map(milliseconds, asked)), n=20, method="inclusive")[-1]


def measure(urls, by_kind, users, rounds=ROUNDS):
    """The servers take turns, so that each meets the same load on the machine. Gives the median round."""
    said = []
    for kind, asked in by_kind.items():
        servers = urls[:1] if kind in OURS_ALONE else urls
        turns = [[slowest_twentieth(url, asked, users) for url in servers] for _ in range(rounds)]
        said.append(f"{kind} {' beside '.join(f'{median(each):.0f}' for each in zip(*turns, strict=True))}")
    return ", ".join(said)
