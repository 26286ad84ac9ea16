class Refused(Exception):
    """A request that cannot be carried out. Its message names the cause and is fit to show."""
