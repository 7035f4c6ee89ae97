"""The state of one workshop and its rules. No I/O, no clock, no asyncio."""
