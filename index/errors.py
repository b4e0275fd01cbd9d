"""The one exception that bad input raises."""


class SeedmapError(Exception):
    """A fault in the input or the surroundings. Its message is one line that names the cause."""


def describe(error: Exception) -> str:
    """Any fault, in one line."""
    if isinstance(error, SeedmapError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return f"internal fault, {type(error).__name__}: {error} (-v 4 shows where)"
