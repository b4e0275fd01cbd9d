"""The one exception that bad input raises."""


class SeedmapError(Exception):
    """A fault in the input or the surroundings. Its message is one line that names the cause."""
