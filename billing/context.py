from django.http import HttpRequest


def utility(request: HttpRequest) -> dict[str, object]:
    return {}
