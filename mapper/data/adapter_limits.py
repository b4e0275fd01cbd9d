"""The limits on adapters. They stand apart so that options can be checked without importing numpy."""

MIN_ADAPTER, MAX_ADAPTER = 10, 32  # bases; any further ones are not compared
MAX_GIVEN = 16  # adapters that a user may name; each costs time
