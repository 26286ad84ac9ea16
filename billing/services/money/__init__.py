"""Payments and credits, and all that they set right."""
