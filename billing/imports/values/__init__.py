"""The ways people spell numbers, dates, times, sizes and units."""
