"""`python -m tests.bench.publishing`: how long the Publish page takes to try a city's customers."""

import argparse
from copy import deepcopy
from datetime import date

from tests.bench.harness import say, scratch_site, timed

DISTRICT = 2500


def without_class(definition, name):
    edited = deepcopy(definition)
    [classes] = [item for item in edited["inputs"] if item["name"] == "customer_class"]
    classes["choices"].remove(name)
    edited["charges"] = [charge for charge in edited["charges"] if name not in charge.get("when", "")]
    return edited


def measure(accounts):
    from django.test import Client, override_settings

    from billing import models
    from billing.roles import TARIFF_ADMIN
    from tariffs.models import TariffVersion
    from tariffs.services import new_draft_from, save_draft
    from tests.bench import city
    from tests.factories import make_staff

    city.build_district(DISTRICT)
    # The page reads neither.
    for model in (models.BillLine, models.LedgerEntry):
        city.COPIED.remove(model)
    city.copy_district(max(1, round(accounts / DISTRICT)))
    city.sql("VACUUM ANALYZE")
    say(f"Built: {models.Service.objects.count():,} services, {models.Bill.objects.count():,} bills")
    retail = TariffVersion.objects.get(schedule__code="retail")
    rise = new_draft_from(retail, date(2027, 1, 1), rise_percent=8, charge_codes=["service", "water"])
    removal = new_draft_from(retail, date(2027, 1, 1))
    save_draft(removal, without_class(retail.definition, "multi_family"))
    client = Client()
    client.force_login(make_staff(TARIFF_ADMIN))
    with override_settings(ALLOWED_HOSTS=["testserver"]):
        for name, draft in (("A rise", rise), ("A class removed", removal)):
            for _ in range(3):
                seconds, page = timed(client.get, f"/admin/tariffs/tariffversion/{draft.pk}/publish/")
                assert "A sample of" in page.text, page
                tried = page.text.partition("A sample of")[2].split()[0]
                say(f"{name}: {seconds:.1f} s, {tried} services tried")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accounts", type=int, default=100_000, help="at least 2,500")
    options = parser.parse_args()
    with scratch_site():
        measure(options.accounts)
