"""Times pages through gunicorn. Each user asks for the next page as soon as the last one arrives."""

from concurrent.futures import ThreadPoolExecutor
from random import Random
from statistics import quantiles
from urllib.parse import quote_plus

from django.test import Client

from billing.logins.models import User
from billing.models import Account
from tests.bench.harness import timed
from tests.factories import make_staff
from tests.servers import fetch

VISITORS = 100


def cookie_of(user):
    client = Client()
    client.force_login(user)
    return f"sessionid={client.cookies['sessionid'].value}"


def visits(first_account):
    """For each kind of page, an address and a cookie for each of a sample of accounts."""
    staff, found = cookie_of(make_staff(is_superuser=True)), {}
    ids = Random(748).sample(range(first_account, Account.objects.latest("pk").pk + 1), VISITORS)
    for account in Account.objects.filter(pk__in=ids):
        user = User.objects.create_user(f"visitor{account.pk}@example.org")
        account.accesses.create(user=user)
        own, name = cookie_of(user), quote_plus(account.name)
        for kind, path, cookie in (
            ("home", f"/account/{account.pk}/", own),
            ("statement", f"/statements/{account.statements.latest('pk').pk}/", own),
            ("usage", f"/services/{account.services.first().pk}/usage/", own),
            ("staff search", f"/staff/search/?q={name}", staff),
            ("staff account", f"/staff/accounts/{account.pk}/", staff),
            ("admin accounts", f"/admin/billing/account/?q={name}", staff),
            ("admin services", "/admin/billing/service/", staff),
            ("admin bills", "/admin/billing/bill/", staff),
        ):
            found.setdefault(kind, []).append((path, cookie))
    return found


def slowest_twentieth(site, by_kind, users, each=VISITORS):
    """The 95th percentile of each kind, in milliseconds."""

    def milliseconds(visit):
        return timed(lambda: fetch(site.url + visit[0], Cookie=visit[1]))[0] * 1000

    with ThreadPoolExecutor(users) as pool:
        times = {kind: list(pool.map(milliseconds, asked[:each])) for kind, asked in by_kind.items()}
    return ", ".join(
        f"{kind} {quantiles(found, n=20, method='inclusive')[-1]:.0f}" for kind, found in times.items()
    )
