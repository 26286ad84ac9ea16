"""The resident, and the ordinary homes and firms that make up most of the town."""

from billing.demo import habits, names
from billing.demo.town import Payer, Town
from billing.models.contacts import Contact
from billing.services.common.channels.consent import note_confirmed

HOMES, FIRMS = 220, 24
PAYERS = {Payer.PROMPT: 70, Payer.ON_THE_DAY: 20, Payer.LATE: 8, Payer.IN_PART: 2}


def stage(town: Town) -> None:
    chance = town.chance
    account = town.account("Rosa Linden", login="resident", payer=Payer.ON_THE_DAY)
    home = town.service(account, zone="Foothills")
    contact = Contact.objects.create(account=account, name="Rosa", phone="+12025550142")
    note_confirmed(contact, "Invented for the demo.", actor=None)
    usual, leak_began = habits.hourly_home(chance, indoor=185, outdoor=330), town.days_ago(5)
    town.interval_meter(home, lambda at: usual(at) + 6 * (at.date() >= leak_began), dials=4)

    for number in range(HOMES + FIRMS):
        is_home = number < HOMES
        account = town.account(
            "" if is_home else names.firm(chance),
            payer=chance.choices(list(PAYERS), list(PAYERS.values()))[0],
            language="es" if chance.random() < 0.15 else "en",
            paperless=chance.random() < 0.4,
        )
        cycle = chance.choice(("North", "North", "South", "Hills"))
        zone = "Ridge" if cycle == "Hills" else chance.choice(("Valley floor", "Foothills"))
        if is_home:
            months, daily = 1 if cycle == "North" else 2, habits.household(chance)
            terms = {"meter_size": chance.choice(("5/8", "5/8", "5/8", "3/4", "1"))}
        else:
            gallons = chance.lognormvariate(6.8, 0.6)
            months, daily = 1, habits.seasonal(chance, gallons, gallons * 0.4)
            terms = {
                "customer_class": "multi_family" if "Apartments" in account.name else "other",
                "meter_size": chance.choice(("1", "1-1/2", "2")),
            }
        service = town.service(account, cycle=cycle, zone=zone, cycle_months=months, **terms)  # type: ignore[arg-type]
        town.meter(service, daily, dials=4, months=months)
