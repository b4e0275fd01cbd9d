"""The reference, its seed table and the index file. Internal: programs reach it through `mapper`."""
