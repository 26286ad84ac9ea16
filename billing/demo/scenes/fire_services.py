"""A business with a fire line that leaks, and once put out a fire."""

from datetime import date, timedelta
from decimal import Decimal

from billing.demo import habits
from billing.demo.town import Town
from billing.services.contracts import fire


def stage(town: Town) -> None:
    account, reads = town.account("Heron Bakery", login="business"), town.read_dates()
    shop = town.service(account, customer_class="other", meter_size="1-1/2")
    town.meter(shop, habits.seasonal(town.chance, 1100, 350), dials=5)

    line = town.service(
        account,
        service_type="fire",
        meter_size="6",
        cycle_months=1,
        place={"address": f"Fire line, {account.address}"},
    )
    fire_day = reads[-5] + timedelta(days=11)

    def gallons(day: date) -> float:
        return 18_700 * (day == fire_day) + 90 * (day >= reads[-5])

    town.meter(line, gallons)
    reported = fire_day + timedelta(days=3)
    town.on(
        reported,
        lambda: fire.record_fire(
            line,
            fire_day,
            Decimal(25),
            "ccf",
            report="Fire department report 0417",
            today=reported,
            actor=town.clerk,
        ),
    )

    def classify() -> None:
        fire.assess_fire_services(town.today)
        for found in list(fire.unclassified().order_by("end"))[:-1]:
            fire.classify(found, fire.Finding.LEAKAGE, note="The check valve weeps.", actor=town.clerk)

    town.on(town.today, classify)
