"""Programs written against an earlier release find each name where they left it."""

import subprocess
import sys
from importlib import import_module
from pkgutil import resolve_name

import pytest

from billing.moved import MODULES, NAMES
from tests.servers import ROOT


@pytest.mark.parametrize("old", MODULES)
def test_an_old_path_gives_the_module_itself(old):
    module = import_module(old)
    assert module is import_module(MODULES[old])
    assert module.__name__ == module.__spec__.name == MODULES[old]
    assert not (ROOT / old.replace(".", "/")).with_suffix(".py").exists()


@pytest.mark.parametrize("old", NAMES)
def test_an_old_name_gives_the_thing_itself(old):
    assert resolve_name(old) is resolve_name(NAMES[old])


def test_what_never_existed_is_still_not_found():
    with pytest.raises(ModuleNotFoundError):
        import_module("billing.services.impact.nothing")
    with pytest.raises(ImportError):
        from billing.staff.pages import nothing  # noqa: F401


def test_a_program_of_release_1_0_runs_in_a_new_process():
    program = """
import ratesite.garbage, django
django.setup()
import billing.services.impact.studies
from billing.services import exceptions, payments
from billing.services.projection import with_use
from billing.staff.access import can
from billing.models import Bill
print(Bill.objects.filter(pk__among=[1]).query is not None, billing.services.impact.studies.__name__)
print(exceptions.accept.__module__, payments.NewPayment.__name__, with_use.__name__, can.__name__)
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.split() == [
        "True",
        "billing.services.insight.impact.studies",
        "billing.services.issuing.fixes",
        "NewPayment",
        "with_use",
        "can",
    ], done.stderr
