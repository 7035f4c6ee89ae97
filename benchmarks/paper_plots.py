"""Plots of the paper's two experiments: tardiness by instance, and by window."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.paper_report import ENGINES, HOUR, WINDOWS, Best, Run, mean_hours, select

_LABELS = {"default": "nowait", "hacp": "HA-CP", "ormt": "ORMT", "vcldc": "VCLDC"}
_BAR_WIDTH = 0.8 / len(ENGINES)


def plot_experiment_1(runs: list[Run], bests: list[Best], path: Path) -> None:
    figure = Figure(figsize=(10, 8), layout="constrained")
    instances = [best.instance for best in bests]
    for axes, window in zip(figure.subplots(len(WINDOWS), sharey=True), WINDOWS, strict=True):
        _draw_bars(axes, select(runs, experiment=1, window=window), "instance", instances)
        edges = ([instance + side for instance in instances] for side in (-0.45, 0.45))
        axes.hlines([best.tardiness / HOUR for best in bests], *edges, color="black", label="best known")
        axes.set_title(f"Experiment 1, W = {window} h")
    figure.axes[-1].set_xlabel("Instance")
    _save(figure, path)


def plot_experiment_2(runs: list[Run], path: Path) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    _draw_bars(axes, select(runs, experiment=2), "window", list(WINDOWS))
    axes.set(title="Experiment 2", xlabel="Window W (h)")
    _save(figure, path)


def _draw_bars(axes: Axes, runs: list[Run], field: str, values: list[int]) -> None:
    """A bar for each engine's mean, and a dot for each of its runs."""
    for rank, engine in enumerate(ENGINES):
        own, shift = select(runs, engine=engine), (rank - (len(ENGINES) - 1) / 2) * _BAR_WIDTH
        means = [mean_hours(own, **{field: value}) for value in values]
        axes.bar([value + shift for value in values], means, _BAR_WIDTH, label=_LABELS[engine])
        places = [getattr(run, field) + shift for run in own]
        axes.plot(places, [run.tardiness / HOUR for run in own], ".", color="black", markersize=3)
    axes.set(xticks=values, ylabel="Total tardiness (h)")


def _save(figure: Figure, path: Path) -> None:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(path, dpi=130)
