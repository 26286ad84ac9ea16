"""On PostgreSQL the rows go by another thread. SQLite, where they do not, must end the same."""

import pytest
from django.db import IntegrityError, transaction

from billing.models import Account
from billing.services.common.bulk import reserve_ids
from billing.services.common.conveyor import copying_ahead
from billing.services.common.records import insert_columns

pytestmark = pytest.mark.django_db(transaction=True)


def send(*lots):
    ids = iter(reserve_ids(Account, sum(map(len, lots))))
    for numbers in lots:
        insert_columns(
            Account, [next(ids) for _ in numbers], number=numbers, name=["Tab\t\\N"] * len(numbers)
        )


def many(prefix):
    return [f"{prefix}{at}" for at in range(3000)]


def test_a_query_and_the_end_both_wait_for_the_rows():
    with transaction.atomic(), copying_ahead():
        send(many("A"), many("B"))
        assert Account.objects.filter(name="Tab\t\\N").count() == 6000
        send(many("C"), many("D"))
    assert Account.objects.count() == 12000


@pytest.mark.parametrize("afterwards", [Account.objects.count, lambda: None])
def test_rows_that_are_refused_raise_their_own_error_and_undo_the_rest(afterwards):
    with pytest.raises(IntegrityError), transaction.atomic(), copying_ahead():
        send(many("A"), ["A7"], many("B"))
        afterwards()
    assert not Account.objects.exists()


def test_a_failure_while_rows_are_on_their_way_leaves_none():
    with pytest.raises(ZeroDivisionError), transaction.atomic(), copying_ahead():
        send(many("A"), many("B"))
        raise ZeroDivisionError
    assert not Account.objects.exists()


def test_a_misspelled_column_is_refused_rather_than_left_to_its_default():
    with pytest.raises(TypeError, match="Account has no column emial"):
        insert_columns(Account, [1], number=["1"], emial=["ann@example.org"])
