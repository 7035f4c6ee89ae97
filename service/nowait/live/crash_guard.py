"""Finds the event or timer that ends the process outright, so that it cannot cause a crash loop.

After a crash the guilty work is in the backlog. So while it catches up, an owner commits a note before each
batch, and the batch's own commit clears it. An owner that finds a note knows that the attempt was fatal.
After a few, the batch is taken one piece at a time, and a piece that is fatal every time is set aside.
"""

from nowait.live.state import Trial

# A kill from outside looks the same, so these are high enough that a run of them convicts nobody by chance.
_ATTEMPTS_TOGETHER = 3
_ATTEMPTS_ALONE = 4


class CrashGuard:
    def __init__(self, owner: str, found: Trial | None) -> None:
        self._owner = owner
        self.trial = found
        if found and found.owner == owner:  # this very process wrote it, so only a commit has failed
            self.trial = found.model_copy(update={"attempts": found.attempts - 1})

    @property
    def one_at_a_time(self) -> bool:
        return self.trial is not None and self.trial.attempts >= _ATTEMPTS_TOGETHER

    def is_guilty(self, suspect: str) -> bool:
        return self._attempts_at(suspect) >= _ATTEMPTS_TOGETHER + _ATTEMPTS_ALONE

    def begin(self, suspects: list[str]) -> None:
        """Make `trial` the note to commit before these pieces of work are tried."""
        if self.trial and self.one_at_a_time:
            attempts, records, suspect = self._attempts_at(suspects[0]), self.trial.records, suspects[0]
        else:
            attempts, records, suspect = self.trial.attempts if self.trial else 0, len(suspects), None
        self.trial = Trial(owner=self._owner, attempts=attempts + 1, records=records, suspect=suspect)

    def survive(self) -> None:
        """Make `trial` what to commit with the work."""
        trial, self.trial = self.trial, None
        if trial and trial.suspect and trial.records > 1:
            self.trial = Trial(owner="", attempts=_ATTEMPTS_TOGETHER, records=trial.records - 1, suspect=None)

    def _attempts_at(self, suspect: str) -> int:
        return self.trial.attempts if self.trial and self.trial.suspect == suspect else _ATTEMPTS_TOGETHER
