import pytest

from billing.services.common.locks import lock_accounts, lock_billing_data


@pytest.mark.parametrize("lock", [lock_billing_data, lambda: lock_accounts([1])])
def test_a_lock_outside_a_transaction_is_a_fault(lock):
    with pytest.raises(RuntimeError, match="needs a transaction"):
        lock()
