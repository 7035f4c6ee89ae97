"""Holds schedule revisions against their events and the contract.

It is a second opinion, so it shares only the contract's models and the weekly shifts with the scheduler.
Each revision's `events` are entered in a ledger, and every rule then reads the ledger, the revision
and the one before. Only the last days' events are kept, so a file of any length can be checked.
"""

from nowait.audit.auditor import check
from nowait.audit.findings import Findings, MalformedRevision
from nowait.audit.scene import Terms

__all__ = ["Findings", "MalformedRevision", "Terms", "check"]
