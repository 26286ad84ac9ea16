"""Reading the files that utilities have: `tables` and `formats` read them, `kinds` hand them to services."""
