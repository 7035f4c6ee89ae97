"""The command line: the only place that wires things together."""

import time

STARTED_AT = time.monotonic()
