"""Reads Open Water Rate Specification files into ordinary definitions, which the one engine prices."""

from .document import OwrsFile

__all__ = ["OwrsFile"]
