"""A genome before any read arrives. Internal: programs reach it through `mapper`."""
