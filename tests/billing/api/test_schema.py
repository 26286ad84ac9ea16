import subprocess
import sys

import pytest
from django.core.management import call_command
from rest_framework.throttling import UserRateThrottle

from billing.services.books.verifying import verify_ledger
from billing.services.customers.tokens import create_token
from tests.billing.scenario import shop
from tests.factories import bill_through, make_staff

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_the_schema_is_valid_and_raises_no_warning(db, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")
    assert "Idempotency-Key" in (tmp_path / "schema.yaml").read_text()


@pytest.mark.slow
def test_schemathesis_finds_no_server_error_or_mismatch(live_server, transactional_db, monkeypatch, tmp_path):
    monkeypatch.setitem(UserRateThrottle.THROTTLE_RATES, "user", None)
    shop(0, 10, 20)
    bill_through("2024-02-01")
    token = create_token(make_staff(is_superuser=True), "Schemathesis")
    command = [sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()", "run"]
    options = [
        "--checks",
        CHECKS,
        "--max-examples",
        "25",
        "--request-timeout",
        "120",
        "--seed",
        "748",
        "-H",
        f"Authorization: Bearer {token}",
    ]
    done = subprocess.run(
        [*command, f"{live_server.url}/api/schema/", *options],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr
    assert verify_ledger().faults == []
