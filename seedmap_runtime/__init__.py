"""What `index` and `mapper` both use: the JIT layer, errors, streams and threads. Internal."""
