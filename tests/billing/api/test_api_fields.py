"""What each request to the API must hold, and how much it may."""

import pytest

from tests.billing.api.calling import as_clerk, faults_of
from tests.billing.by_hand import bare_service

LARGEST_ID = 9_223_372_036_854_775_807


@pytest.fixture
def faults(db):
    """Posts to a route, where `{}` stands for a service."""
    api = as_clerk()
    service = bare_service()
    return lambda route, **body: faults_of(api.post(route.format(service.pk), **body))


@pytest.mark.parametrize(
    ("route", "needed"),
    [
        ("accounts", {"name"}),
        ("services", {"account", "address", "schedule", "start", "terms"}),
        ("services/{}/terms", {"effective_from", "terms", "reason"}),
        ("services/{}/schedule", {"schedule", "effective_from", "reason"}),
        ("services/{}/move-out", {"date"}),
        ("services/{}/move-in", {"date", "account"}),
        ("reads", {"reads"}),
        ("payments", {"payments"}),
        ("runs", {"through"}),
        ("rebills", {"account", "since", "reason"}),
        ("rebills/stale", {"reason"}),
        ("quotes", {"schedule", "start", "end", "inputs"}),
    ],
)
def test_an_empty_request_is_told_what_it_needs(faults, route, needed):
    assert faults(route).keys() == needed


def test_an_empty_row_is_told_what_it_needs(faults):
    assert faults("reads", reads=[{}]).keys() == {"reads.0.meter", "reads.0.date", "reads.0.reading"}
    assert faults("payments", payments=[{}]).keys() == {
        "payments.0.account",
        "payments.0.amount",
        "payments.0.paid_on",
        "payments.0.reference",
    }


@pytest.mark.parametrize(
    ("route", "longest"),
    [
        ("accounts", {"number": 40}),
        ("services", {"number": 40, "address": 300, "schedule": 100, "meter": 60}),
        ("services", {"cycle": 60, "pressure_zone": 60, "tax_jurisdiction": 100}),
        ("services/{}/terms", {"reason": 500}),
        ("services/{}/schedule", {"schedule": 100, "reason": 500}),
        ("services/{}/move-out", {"forwarding_address": 300, "expect": 64}),
        ("runs", {"cycle": 60}),
        ("rebills", {"reason": 500, "expect": 64}),
        ("quotes", {"schedule": 100}),
    ],
)
def test_text_is_refused_one_character_past_its_limit(faults, route, longest):
    at_limit = faults(route, **{name: "x" * length for name, length in longest.items()})
    over = faults(route, **{name: "x" * (length + 1) for name, length in longest.items()})
    assert over.keys() - at_limit.keys() == longest.keys()


@pytest.mark.parametrize(
    ("batch", "longest"),
    [("reads", {"meter": 60}), ("payments", {"account": 40, "reference": 100, "method": 30})],
)
def test_text_in_a_row_is_refused_one_character_past_its_limit(faults, batch, longest):
    rows = [{name: "x" * (length + extra) for name, length in longest.items()} for extra in (0, 1)]
    named = faults(batch, **{batch: rows})
    for name in longest:
        assert (f"{batch}.0.{name}" in named, f"{batch}.1.{name}" in named) == (False, True)


def test_the_reason_for_rebilling_stale_bills_has_up_to_500_characters(db):
    api = as_clerk()
    assert faults_of(api.post("rebills/stale", reason="x" * 501)).keys() == {"reason"}
    assert api.post("rebills/stale", reason="x" * 500).status_code == 202


@pytest.mark.parametrize("route", ["services", "services/{}/terms", "services/{}/schedule"])
def test_a_term_has_up_to_200_characters(faults, route):
    named = faults(route, terms={"fits": "x" * 200, "over": "x" * 201})
    assert ("terms.fits" in named, "terms.over" in named) == (False, True)


@pytest.mark.parametrize(
    ("field", "taken", "refused"),
    [
        ("account", [1, LARGEST_ID], [0, LARGEST_ID + 1]),
        ("start", ["1900-01-01", "2199-12-31"], ["1899-12-31", "2200-01-01"]),
        ("dials", [1, 11], [0, 12]),
        ("first_reading", ["0", "99999999999.9999"], ["-0.0001", "100000000000", "0.00001"]),
        ("multiplier", ["0.000001"], ["0.0000001"]),
    ],
)
def test_a_number_or_a_date_is_taken_up_to_its_limits(faults, field, taken, refused):
    assert [value for value in taken + refused if field in faults("services", **{field: value})] == refused


def test_a_payment_is_in_whole_cents(faults):
    named = faults("payments", payments=[{"amount": "10.01"}, {"amount": "10.001"}])
    assert ("payments.0.amount" in named, "payments.1.amount" in named) == (False, True)


@pytest.mark.parametrize("batch", ["reads", "payments"])
def test_an_empty_batch_is_refused(faults, batch):
    assert faults(batch, **{batch: []}) == {batch: ["Ensure this field has at least 1 elements."]}


def test_a_batch_holds_up_to_ten_thousand_rows(faults):
    row = {"meter": "M0", "date": "2024-01-01", "reading": 1}
    assert faults("reads", reads=[row] * 10_001) == {
        "reads": ["Ensure this field has no more than 10000 elements."]
    }


def test_a_misspelled_field_is_named_and_the_right_ones_are_not(faults):
    assert faults("accounts", name="Finch Café", fone="555-0100") == {"fone": ["Not a field."]}


def test_only_the_first_twenty_unknown_fields_are_named(faults):
    assert "".join(faults("accounts", **dict.fromkeys("zyxwvutsrqponmlkjihgfedcba", 1))) == (
        "abcdefghijklmnopqrst"
    )


def test_a_long_unknown_name_is_cut_to_sixty_characters(faults):
    assert faults("accounts", **{"x" * 70: 1}).keys() == {"x" * 60}
