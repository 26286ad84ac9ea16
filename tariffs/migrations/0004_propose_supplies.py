"""Proposes what each stored schedule and charge is for. Staff confirm it before the next shut-off."""

from django.db import migrations

from tariffs.engine.supplies import propose_supply, supply_of_charge


def propose(apps, schema_editor):
    for schedule in apps.get_model("tariffs", "Schedule").objects.using(schema_editor.connection.alias):
        versions = schedule.versions.exclude(status="draft").order_by("effective_from", "pk")
        definitions = list(versions.values_list("definition", flat=True))
        if not definitions:
            continue
        schedule.supplies = propose_supply(schedule.name, definitions[-1])
        by_code = {charge["code"]: supply_of_charge(charge) for each in definitions for charge in each.get("charges", ())}
        others = {code: supply for code, supply in by_code.items() if supply not in ("", schedule.supplies)}
        schedule.charge_supplies = others or None
        schedule.supplies_confirmed = False
        schedule.save()


class Migration(migrations.Migration):
    dependencies = [("tariffs", "0003_supplies")]
    operations = [migrations.RunPython(propose, migrations.RunPython.noop)]
