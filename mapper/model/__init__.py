"""The scoring model: settings, score tables, insert sizes, and how they are learned."""
