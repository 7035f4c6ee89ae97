"""Tardiness over search time, ours beside the peer's."""

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.instances import Instance
from nowait.offline.logs import read_log
from nowait.offline.solve import solve_log
from nowait.planning.default_engine import DefaultEngine
from nowait.workshop.settings import Settings

_FIRST_MOMENT = 0.05  # where the immediate answer is drawn on the logarithmic axis


def plot_progress(
    instance: Instance, seconds: float, peer: list[list[tuple[float, float]]], path: Path
) -> None:
    ours = [_trace(instance, seconds, seed) for seed in range(max(1, len(peer)))]
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    for label, colour, traces in ("nowait", "#1463c7", ours), ("PyJobShop", "#c9561a", peer):
        for seed, trace in enumerate(filter(None, traces)):
            moments, hours = [max(at, _FIRST_MOMENT) for at, _ in trace], [late / 3600 for _, late in trace]
            axes.step(moments, hours, where="post", color=colour, alpha=0.8, label=None if seed else label)
    axes.set(xscale="log", yscale="log", xlabel="Seconds of search", ylabel="Total tardiness (h)")
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter("{x:,g}")
    axes.yaxis.set_minor_formatter("{x:,g}")
    axes.set_title(f"{instance.name}, one line a seed")
    axes.grid(which="both", alpha=0.2)
    axes.legend()
    figure.savefig(path, dpi=110)


def _trace(instance: Instance, seconds: float, seed: int) -> list[tuple[float, float]]:
    solution = solve_log(read_log(str(instance.path)), Settings(seed=seed), DefaultEngine(), seconds)
    return [*solution.progress, (seconds, solution.tally.weighted_tardiness)]
