import pytest

from benchmarks.paper_report import HOUR, WINDOWS, Best, Run, against_hacp, beats_controls, reaches_optima


def runs_with(response_seconds=None, **hours):
    seconds = response_seconds or {}
    return [
        Run(1, 1, engine, window, 0, late * HOUR, 2, [seconds.get(engine, 1.0)], 1.0, [], [])
        for engine, late in hours.items()
        for window in WINDOWS
    ]


@pytest.mark.parametrize(
    ("hacp", "measured", "verdict"),
    [
        (4, "3 of 3 won, 0 tied, 0 lost", "holds"),
        (5, "0 of 3 won, 3 tied, 0 lost", "does not hold"),
        (6, "0 of 3 won, 0 tied, 3 lost", "does not hold"),
    ],
)
def test_hacp_must_beat_the_better_control(hacp, measured, verdict):
    measured += "; CP-SAT improved 2.0 times a run"
    assert beats_controls(runs_with(hacp=hacp, ormt=9, vcldc=5))[1:] == [measured, verdict]


@pytest.mark.parametrize(
    ("best", "bound", "verdict"), [(4, 4, "holds"), (4, 3, "not proven"), (3, 0, "does not hold")]
)
def test_an_optimum_counts_only_when_it_is_proven(best, bound, verdict):
    bests = [Best(1, best * HOUR, bound * HOUR)]
    assert reaches_optima(runs_with(hacp=4, default=4), bests, window=2)[2] == verdict


def test_the_default_engine_is_stated_in_ratios_to_hacp():
    said = against_hacp(runs_with({"default": 0.1, "hacp": 1.0}, default=6, hacp=10))
    assert "0.60 of the tardiness (0.60 / 0.60 / 0.60 by window)" in said
    assert "10.0 times sooner (medians of 100 and 1,000 ms)" in said
