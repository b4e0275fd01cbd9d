"""Reads of up to 500 bases: rounds of seeding, extension and pairing. Start at `search`."""
