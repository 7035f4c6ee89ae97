"""The standard times that are off, as the page gets them."""

from nowait.advice import standard_times
from nowait.workshop.workshop import Workshop

_MOST_ROWS = 40  # a saved page holds them again whenever they change


def standards_for_page(workshop: Workshop) -> dict[str, object]:
    times = standard_times(workshop)
    worst, rest = times.off[:_MOST_ROWS], times.off[_MOST_ROWS:]
    return {"learn": times.learn, "runs": times.runs, "off": worst, "more": len(rest)}
