"""From the runs of the paper's experiments to Markdown tables, and a verdict on each claim."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import mean, median

HOUR = 3600
WINDOWS = (1, 2, 3)
ENGINES = ("default", "hacp", "ormt", "vcldc")
_CONTROLS = ("ormt", "vcldc")
_CLAIMED_OPTIMA = {1: 7, 2: 10, 3: 10}  # of ten instances, by window


@dataclass(frozen=True)
class Run:
    experiment: int
    instance: int
    engine: str
    window: int  # hours
    seed: int
    tardiness: int
    improvements: int
    response_seconds: list[float]
    seconds: float
    faults: list[str]
    notices: list[str]

    def __str__(self) -> str:
        case = f"experiment {self.experiment}, instance {self.instance}"
        return f"{case}, {self.engine}, W = {self.window}, seed {self.seed}"


@dataclass(frozen=True)
class Best:
    instance: int
    tardiness: int
    lower_bound: float

    @property
    def proven(self) -> bool:
        return self.lower_bound >= self.tardiness


def select(runs: Iterable[Run], **wanted: object) -> list[Run]:
    return [run for run in runs if all(getattr(run, name) == value for name, value in wanted.items())]


def mean_hours(runs: Iterable[Run], **wanted: object) -> float:
    return mean(run.tardiness for run in select(runs, **wanted)) / HOUR


def report(runs: list[Run], bests: list[Best], setting: str) -> str:
    first, second = select(runs, experiment=1), select(runs, experiment=2)
    claims = [
        *(beats_controls(each) for each in (first, second)),
        *(reaches_optima(first, bests, window) for window in WINDOWS),
    ]
    faulty = [f"- {run}: {run.faults[0]}" for run in runs if run.faults]
    notices = dict.fromkeys(f"- {notice}" for run in runs for notice in run.notices)
    checked = f"{len(runs) - len(faulty)} of {len(runs)} runs pass `nowait check`."
    sections = {
        "Setting": "\n".join([f"{setting} {checked}", *faulty, *notices]),
        "The paper's claims": _table(["Claim", "Measured", "Verdict"], claims),
        "The default engine against HA-CP": against_hacp(second),
        "Mean total tardiness in hours": _summary(first, second),
        "Response times in ms, median and longest": _responses(first, second),
        "Experiment 1 by instance, in hours at W = 1 / 2 / 3": _by_instance(first, bests),
    }
    return "\n".join(f"### {title}\n\n{body}\n" for title, body in sections.items())


def beats_controls(runs: list[Run]) -> list[str]:
    margins = [
        min(mean_hours(runs, instance=instance, window=window, engine=engine) for engine in _CONTROLS)
        - mean_hours(runs, instance=instance, window=window, engine="hacp")
        for instance, window in {(run.instance, run.window) for run in runs}
    ]
    wins, ties = sum(margin > 0 for margin in margins), margins.count(0)
    improvements = mean(run.improvements for run in select(runs, engine="hacp"))
    return [
        f"HA-CP beats both controls in experiment {runs[0].experiment}, on every instance and window",
        f"{wins} of {len(margins)} won, {ties} tied, {len(margins) - wins - ties} lost;"
        f" CP-SAT improved {improvements:.1f} times a run",
        "holds" if wins == len(margins) else "does not hold",
    ]


def reaches_optima(runs: list[Run], bests: list[Best], window: int) -> list[str]:
    """Missing the best known disproves an optimum. Reaching it shows one only where it is proven."""

    def reached_by(engine: str) -> list[Best]:
        own = select(runs, engine=engine, window=window)
        return [best for best in bests if mean_hours(own, instance=best.instance) <= best.tardiness / HOUR]

    reached, needed = reached_by("hacp"), _CLAIMED_OPTIMA[window] * len(bests) / 10
    proven = sum(best.proven for best in reached)
    return [
        f"HA-CP reaches the optimum on {_CLAIMED_OPTIMA[window]} of 10 instances at W = {window}",
        f"the best known on {len(reached)} of {len(bests)}, {proven} of them proven optimal"
        f" (`default`: {len(reached_by('default'))})",
        "holds" if proven >= needed else "not proven" if len(reached) >= needed else "does not hold",
    ]


def against_hacp(runs: list[Run]) -> str:
    def share(**wanted: object) -> float:
        ours, theirs = (mean_hours(runs, engine=engine, **wanted) for engine in ("default", "hacp"))
        return ours / theirs if theirs else float("inf") if ours else 1.0

    ours, theirs = (median(_response_ms(runs, engine)) for engine in ("default", "hacp"))
    by_window = " / ".join(f"{share(window=window):.2f}" for window in WINDOWS)
    return (
        f"In experiment 2 it has {share():.2f} of the tardiness ({by_window} by window), and answers"
        f" {theirs / ours:.1f} times sooner (medians of {ours:,.0f} and {theirs:,.0f} ms)."
    )


def _response_ms(runs: list[Run], engine: str) -> list[float]:
    return [1000 * seconds for run in select(runs, engine=engine) for seconds in run.response_seconds]


def _summary(*experiments: list[Run]) -> str:
    rows = [
        [str(runs[0].experiment), str(window)]
        + [f"{mean_hours(runs, window=window, engine=engine):.1f}" for engine in ENGINES]
        for runs in experiments
        for window in WINDOWS
    ]
    return _table(["Experiment", "W", *ENGINES], rows)


def _responses(*experiments: list[Run]) -> str:
    def cell(times: list[float]) -> str:
        return f"{median(times):,.0f} / {max(times):,.0f}"

    rows = [
        [str(runs[0].experiment), *(cell(_response_ms(runs, engine)) for engine in ENGINES)]
        for runs in experiments
    ]
    return _table(["Experiment", *ENGINES], rows)


def _by_instance(runs: list[Run], bests: list[Best]) -> str:
    def cell(**wanted: object) -> str:
        return " / ".join(f"{mean_hours(runs, window=window, **wanted):.1f}" for window in WINDOWS)

    rows = [
        [
            str(best.instance),
            *(cell(instance=best.instance, engine=engine) for engine in ENGINES),
            f"{best.tardiness / HOUR:.1f}",
            "proven" if best.proven else f"not proven; at least {best.lower_bound / HOUR:.1f}",
        ]
        for best in bests
    ]
    return _table(["Instance", *ENGINES, "Best known", "Optimum"], rows)


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headers, ["---"] * len(headers), *rows))
