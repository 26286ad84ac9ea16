"""Reads and interval data, and the use that they show."""
