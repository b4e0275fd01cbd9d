"""Longer reads: anchors, chains, and alignment along the best chains. Start at `search`."""
