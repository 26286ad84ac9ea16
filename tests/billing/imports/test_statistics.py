from datetime import date

import pytest
from django.db import connection

from billing.imports.options import Options
from billing.imports.run import import_file
from tariffs.services import load_shipped
from tests.bench.imports import services


@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
def test_the_planner_knows_of_a_large_import_at_once(tmp_path):
    load_shipped()
    path = tmp_path / "services.csv"
    path.write_text("".join(services(None, 3000)))
    import_file("services", path, Options(today=date(2026, 1, 1)))
    with connection.cursor() as cursor:
        cursor.execute("SELECT reltuples FROM pg_class WHERE relname = 'billing_meterinstallation'")
        assert cursor.fetchone() == (3000,)
