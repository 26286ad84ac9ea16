from django.db import migrations

SHIPPED = ("retail", "wholesale", "standby", "pumping")


def mark_examples(apps, schema_editor):
    """Where a utility has rates of its own, the shipped ones that nobody has published anew are examples."""
    schedules = apps.get_model("tariffs", "Schedule").objects.using(schema_editor.connection.alias)
    if schedules.exclude(code__in=SHIPPED).filter(versions__status="published").exists():
        revised = schedules.filter(versions__published_by__isnull=False).values("pk")
        schedules.filter(code__in=SHIPPED).exclude(pk__in=revised).update(is_example=True)


class Migration(migrations.Migration):
    dependencies = [("tariffs", "0005_example_schedules")]

    operations = [migrations.RunPython(mark_examples, migrations.RunPython.noop)]
