"""seedmap: a fast, quality-aware DNA read mapper."""
