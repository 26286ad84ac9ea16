import pytest

from tests.billing.imports.importing import Importing


@pytest.fixture
def load(db, tmp_path):
    return Importing(tmp_path)
