from django.apps import AppConfig


class LoginsConfig(AppConfig):
    """Apart from billing, so that tariffs can refer to a user without depending on billing."""

    name = "billing.logins"
    label = "logins"
