"""How a floor reports, worked out from its recent reports."""

from nowait.workshop.floor import Floor

_PROMPT = 120  # seconds from a finish to the news of it
_RARE = 0.1


def hears_promptly(floor: Floor) -> bool:
    """Whether finishes reach us within a minute or two, and hardly any are missing."""
    done = [each for each in floor.operations() if each.state == "done" and each.derived]
    prompt = sum(
        each.end_reported and each.facts[-1].arrival // 1000 - each.facts[-1].time <= _PROMPT for each in done
    )
    return len(done) - prompt <= 1 + _RARE * len(done)
