"""The logger that carries warnings."""

import logging

log = logging.getLogger("seedmap")
log.addHandler(logging.NullHandler())  # without a handler, Python prints warnings to stderr
