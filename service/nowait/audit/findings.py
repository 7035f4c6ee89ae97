"""What a check comes to."""

from dataclasses import dataclass, field

FAULTS_KEPT = 1_000


class MalformedRevision(Exception):
    """Raised by a source of revisions that cannot go on. The check ends there, with this as a fault."""


@dataclass(slots=True)
class Findings:
    faults: list[str] = field(default_factory=list)  # the first `FAULTS_KEPT`
    fault_count: int = 0
    notes: list[str] = field(default_factory=list)  # what may be wrong, where the files cannot tell
    revisions: int = 0
    total_tardiness: int = 0  # as last listed, over all orders not cancelled
    weighted_tardiness: float = 0
    unfinished: list[str] = field(default_factory=list)  # orders; `workshop/order` outside the default one
    unreflected: list[str] = field(default_factory=list)  # ids that no revision lists, named likewise

    def add_fault(self, fault: str) -> None:
        self.fault_count += 1
        if len(self.faults) < FAULTS_KEPT:
            self.faults.append(fault)
