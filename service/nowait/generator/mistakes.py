"""What people get wrong when they report: scans that are forgotten, repeated, or of the wrong job."""

from nowait.contract.events import Event, EventWithdrawn, OperationFinished, OperationStarted
from nowait.generator.random_stream import RandomStream

_SOON = 30, 600  # seconds until a second scan, or until a wrong one is taken back


def with_mistakes(reports: list[Event], share: float, rng: RandomStream) -> list[Event]:
    """A wrong scan has an id of its own, which the withdrawal that follows it names."""
    starts = sorted(
        (each for each in reports if isinstance(each, OperationStarted)), key=lambda each: each.time
    )
    ends = {
        (each.order, each.operation): each.time for each in reports if isinstance(each, OperationFinished)
    }
    made = list[Event]()
    for report in reports:
        kind = rng.pick(("forgotten", "repeated", "finish", "job")) if rng.chance(share) else None
        if not isinstance(report, OperationStarted) or kind is None:
            made.append(report)
            continue
        made += [report] * (kind != "forgotten")
        time, wrong_id = report.time + rng.whole(*_SOON), f"wrong-{len(made)}"
        if time >= ends[report.order, report.operation]:
            continue
        later = [each for each in starts if each.order == report.order and each.time > time + _SOON[1]]
        if kind == "repeated":
            made.append(report.model_copy(update={"time": time}))
        elif kind == "finish":
            made.append(
                OperationFinished(id=wrong_id, time=time, order=report.order, operation=report.operation)
            )
        elif kind == "job" and later:
            made.append(rng.pick(later).model_copy(update={"id": wrong_id, "time": time}))
        if made[-1:] and made[-1].id == wrong_id:
            made.append(EventWithdrawn(time=time + rng.whole(*_SOON), event=wrong_id))
    return made
