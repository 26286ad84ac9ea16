"""Signing up and signing in, through django-allauth."""
