"""One module a command. The only place that wires things together."""

import time

STARTED_AT = time.monotonic()
