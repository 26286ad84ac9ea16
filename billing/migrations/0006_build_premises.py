"""Release 1.0 knew a place only as its services' address. Services with one address get one premises."""

from django.db import migrations

from billing.addresses import PostalAddress

BATCH = 5000


def build_premises(apps, schema_editor):
    Service, Premises = apps.get_model("billing", "Service"), apps.get_model("billing", "Premises")
    last_id = 0
    addressed = Service.objects.filter(premises=None).exclude(address="").order_by("pk")
    while rows := list(addressed.filter(pk__gt=last_id).values_list("pk", "address")[:BATCH]):
        last_id = rows[-1][0]
        parsed = {pk: PostalAddress.parse(address) for pk, address in rows if address.strip()}
        keys = {parts.key: parts for parts in reversed(parsed.values())}
        known = dict(Premises.objects.filter(key__in=keys).values_list("key", "pk"))
        new = [Premises(key=key, **parts._asdict()) for key, parts in keys.items() if key not in known]
        known |= {premises.key: premises.pk for premises in Premises.objects.bulk_create(new)}
        with schema_editor.connection.cursor() as cursor:
            cursor.executemany(
                "UPDATE billing_service SET premises_id = %s WHERE id = %s",
                [(known[parts.key], pk) for pk, parts in parsed.items()],
            )


class Migration(migrations.Migration):
    dependencies = [("billing", "0005_whole_town")]
    operations = [migrations.RunPython(build_premises, migrations.RunPython.noop)]
