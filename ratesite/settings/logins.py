"""Signing up, signing in and second factors."""

LOGIN_APPS: list[str] = []
LOGIN_MIDDLEWARE: list[str] = []
