"""Searches for the smallest measures that would make orders less late.

`critical_work` finds what the late orders wait for, `overtime` and `measures` propose what would relieve
that, `trials` plans each proposal on a copy of the workshop, and `searching` keeps and trims the best.
"""

from nowait.advice.remedies.searching import LONGEST_WAIT, SECONDS, remedies

__all__ = ["LONGEST_WAIT", "SECONDS", "remedies"]
