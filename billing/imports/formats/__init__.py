"""Meter data formats. Each module turns its format into `Sample`s."""
