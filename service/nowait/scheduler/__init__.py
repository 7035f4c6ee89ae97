"""`Scheduler`, the way into a workshop for Python callers and for every command that reads a log."""
