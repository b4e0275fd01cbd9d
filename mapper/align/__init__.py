"""Alignment kernels. They know no files and no index."""
