"""What needs a person, in an installation that nobody watches."""
