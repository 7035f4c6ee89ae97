"""Logs on a simulated clock: reading, replaying, solving and comparing."""
