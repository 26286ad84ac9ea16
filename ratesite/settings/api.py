"""The REST API."""

API_APPS: list[str] = ["rest_framework"]
