from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from billing.models import Utility


def utility(request: HttpRequest) -> dict[str, object]:
    return {"utility": SimpleLazyObject(Utility.current)}
