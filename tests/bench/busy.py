"""`python -m tests.bench.busy [--postgres]`: a site's slowest answers during imports and other long work."""

import itertools
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from random import Random

import psycopg
import requests

from tests.bench import imports
from tests.bench.harness import say, timed
from tests.ratesite.town import first_day
from tests.servers import Site, database_url

PASSWORD = "a long enough password"
LOGINS = f"""
from allauth.account.models import EmailAddress
from billing.services.customers.tokens import create_token
customer = User.objects.create_user("customer@example.org", "{PASSWORD}")
EmailAddress.objects.get_or_create(user=customer, email=customer.email, verified=True, primary=True)
Account.objects.first().accesses.create(user=customer)
print(create_token(User.objects.get(is_superuser=True), "Benchmark", second_factor=True))
"""
BANK = """
from tests.billing.collecting.paying import set_policy
set_policy()
print("account,routing,bank_account")
for at, number in enumerate(Account.objects.values_list("number", flat=True), 10_000):
    print(f"{number},011000015,{at}")
"""
references = itertools.count()


def visitor():
    session = requests.Session()
    session.trust_env = False
    return session


def visits(url, token):
    api = {"Authorization": f"Bearer {token}"}

    def sign_in():
        browser = visitor()
        browser.get(f"{url}/accounts/login/")
        fields = {"login": "customer@example.org", "password": PASSWORD}
        fields["csrfmiddlewaretoken"] = browser.cookies["csrftoken"]
        return browser.post(f"{url}/accounts/login/", fields, allow_redirects=False)

    def read():
        return visitor().get(f"{url}/api/v1/accounts/1/", headers=api)

    def pay():
        payment = {"account": "00000", "amount": "1.00", "paid_on": str(date.today() - timedelta(2))}
        payment["reference"] = f"B{next(references)}"
        return visitor().post(f"{url}/api/v1/payments/", json={"payments": [payment]}, headers=api)

    # With the seconds between them. Sign-ins are limited to 30 a minute.
    return [(sign_in, 2.5), (read, 0.3), (pay, 0.3)]


def succeeded(answer):
    return answer.status_code == (302 if "login" in answer.url else 200)


def during(site, name, command, kinds):
    process = site.start(*site.command, *command)

    def slowest(kind):
        visit, pause = kind
        answers = []
        while process.poll() is None:
            answers.append(timed(visit))
            time.sleep(pause)
        failed = sum(not succeeded(answer) for _, answer in answers)
        longest = max(seconds for seconds, _ in answers)
        return f"{visit.__name__} {longest:.2f} s ({failed} of {len(answers)} failed)"

    with ThreadPoolExecutor(len(kinds)) as pool:
        seconds, found = timed(lambda: list(pool.map(slowest, kinds)))
    assert process.returncode == 0, site.log()[-2000:]
    say(f"{name}, {seconds:.0f} s: {', '.join(found)}")


def measure(site):
    first_day(site, accounts=1)
    token = site.manage("shell", "-v0", "-c", LOGINS).strip()
    server = site.serve()
    kinds = visits(site.url, token)
    for visit, _ in kinds * 4:
        assert succeeded(answer := visit()), answer.text
    for rows, meters in ((imports.services, 20_000), (imports.reads, 20_000), (imports.intervals, 2700)):
        with open(path := site.folder / "file.csv", "w") as file:
            # The first day's meter has its number already.
            lines = rows(Random(748), meters)
            file.writelines(line.replace("M0,", "M00,").replace(",S0,", ",S00,") for line in lines)
        name = f"{rows.__name__}, {path.stat().st_size // 10**6} MB"
        during(site, name, [f"import_{rows.__name__}", path, "--confirm-unusual"], kinds)
    during(site, "run", ["run_bills", "--through", "2025-03-15"], kinds)
    site.manage("import_autopay", "-", stdin=site.manage("shell", "-v0", "-c", BANK))
    during(site, "bank file", ["export_ach", "--on", date.today() + timedelta(26)], kinds)
    say(site.log().splitlines()[-2])
    server.terminate()
    server.wait()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        if "--postgres" not in sys.argv:
            with Site(folder) as site:
                measure(site)
            sys.exit()
        with psycopg.connect(database_url("postgres"), autocommit=True) as server:
            server.execute("CREATE DATABASE ratesite_bench_busy")
            try:
                with Site(folder, DATABASE_URL=database_url("ratesite_bench_busy")) as site:
                    site.start_redis()
                    measure(site)
            finally:
                server.execute("DROP DATABASE ratesite_bench_busy WITH (FORCE)")
