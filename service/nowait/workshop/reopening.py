"""Finds where a step that was finished has more to make, and so is open again."""

from collections.abc import Sequence

from nowait.workshop.facts import ASSUMED, FINISHED, PRESUMED, REOPENED, REPORTS, Fact
from nowait.workshop.pieces import Target


def with_reopenings(
    facts: Sequence[Fact], targets: Sequence[Target], evidence: Sequence[tuple[int, int]] = ()
) -> list[Fact]:
    """The facts, in which each finish says what it made. One that is short is followed by REOPENED.

    `evidence` has the stamps of reports downstream that imply a finish. That becomes a fact here if the step
    has had more to make since.
    """
    found: list[Fact] = []
    own = {fact[:2] for fact in facts}
    pieces = before = targets[0].pieces
    made, scrap, raised_at = None, 0, (0, 0)
    steps: list[Target | Fact] = [*targets[1:], *facts]
    for step in sorted(steps, key=lambda each: each[:2]):
        if isinstance(step, Target):
            before, pieces, raised_at = pieces, step.pieces, step[:2]
            is_open = _reopened_at(found) is not None
            if pieces > before and (made is None or is_open) and step[:2] not in own:
                since = found[-1][:2] if found else (0, 0)
                if end := next((each for each in evidence if since < each <= step[:2]), None):
                    found.append(Fact(*end, PRESUMED, good=before - scrap, scrap=scrap))
                    made = before
        else:
            scrap = scrap if step.scrap is None else step.scrap
            if step.kind in (FINISHED, PRESUMED):
                total = (
                    (before if step[:2] == raised_at else pieces) if step.good is None else step.good + scrap
                )
                if made is not None and total <= made and (at := _reopened_at(found)) is not None:
                    del found[at]  # it only corrects the finish before
                found.append(step._replace(good=max(0, total - scrap), scrap=scrap))
                made = total
            else:
                made = None if step.kind in REPORTS or step.kind == ASSUMED else made
                found.append(step)
        if made is None or (isinstance(step, Target) and step[:2] in own and pieces > before):
            continue
        if (at := _reopened_at(found)) is None and made < pieces:
            found.append(Fact(*step[:2], REOPENED))
        elif at is not None and made >= pieces:
            del found[at]
    return found


def _reopened_at(facts: Sequence[Fact]) -> int | None:
    """The place of the reopening that the floor has said nothing since."""
    for at in reversed(range(len(facts))):
        if facts[at].kind == REOPENED:
            return at
        if facts[at].kind in (*REPORTS, PRESUMED, ASSUMED):
            break
    return None
