from decimal import Decimal

import pytest

from billing.models import Meter
from billing.services.meters.register_runs import Ends, record_runs, stored_runs

pytestmark = pytest.mark.django_db


def run(first_at, last_at, first, last, unit="gal"):
    return Ends(unit, first_at, last_at, Decimal(first), Decimal(last))


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (run(200, 300, 20, 30), [run(100, 300, 10, 30)]),
        (run(120, 180, 12, 18), [run(100, 200, 10, 20)]),
        (run(150, 200, 15, 21), [run(100, 200, 10, 21)]),
        (run(201, 300, 20, 30), [run(100, 200, 10, 20), run(201, 300, 20, 30)]),
        (run(200, 300, 2, 3, "cf"), [run(100, 200, 10, 20), run(200, 300, 2, 3, "cf")]),
    ],
)
def test_runs_in_one_unit_that_touch_become_one(later, expected):
    meter = Meter.objects.create(number="M1", unit="gal")
    record_runs({meter.pk: [run(100, 200, 10, 20)]})
    record_runs({meter.pk: [later]})
    assert stored_runs([meter.pk])[meter.pk] == expected
