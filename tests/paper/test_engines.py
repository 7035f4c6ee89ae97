import subprocess
import sys
import time

import pytest

from nowait.audit import Terms as AuditTerms
from nowait.audit import check
from nowait.cli.engines import engine_named
from nowait.offline.replay import Observers, Replay
from nowait.planning.engine import SearchOptions, Trigger
from nowait.planning.kernels.compiling import cache_folder, cache_folder_of
from nowait.planning.objective import tardiness
from nowait.planning.paper import engines, genetic, windows
from nowait.planning.paper.codings import one_segment
from nowait.planning.paper.engines import CUT_SHORT, HaCp
from nowait.planning.paper.whole_model import LOST, TOO_LARGE
from nowait.planning.validation import first_fault
from nowait.workshop.settings import Settings
from tests.paper.plants import generated_log, orders_log, request_of, step

NAMES = ["hacp", "ormt", "vcldc"]
SMALL_FLOOR = {"orders": 3, "operations": 15, "machines": 3, "arrival_span": 12 * 3600, "tightness": 2}


def replayed(name, log, time_limit=None, **settings):
    revisions = []
    observers = Observers(lambda revision, _: revisions.append(revision))
    Replay(Settings(**settings), time_limit, engine_named(name), observers).run(log)
    return revisions


def search_of(log, tell=print, **options):
    problem = request_of(log).problem
    plan = genetic.evolve(problem, one_segment(problem), genetic.Effort(2, 0), seed=0)
    return HaCp(tell).search(problem, plan, SearchOptions(seed=0, **options)), problem


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("reports", "feedback"), [("none", "assumed"), ("finish", "assumed"), ("all", "reported")]
)
def test_revisions_keep_the_contract_with_shifts_setups_outages_and_reports(name, reports, feedback):
    log = generated_log("two-shift", reports=reports, **SMALL_FLOOR)
    findings = check(
        [entry.event for entry in log.entries], replayed(name, log, feedback=feedback), AuditTerms(feedback)
    )
    assert findings.faults == []
    assert findings.unfinished == []


@pytest.mark.parametrize("name", NAMES)
def test_a_replay_repeats_to_the_byte_and_follows_its_seed(name):
    log = generated_log("tiny", operations=30, tightness=2)
    first, again, other = ([each.to_json() for each in replayed(name, log, seed=seed)] for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("name", NAMES)
def test_a_job_is_dispatched_whole_up_to_its_assembly(name):
    steps = [step("a", "b", x=3), step("b", "c", x=3), step("d", "c", y=1), step("c", z=1)]
    states = {row["operation"]: row["state"] for row in replayed(name, orders_log(P=steps))[0].operations}
    assert states["b"] == "dispatched"
    assert states["c"] == "planned"


def test_hacp_answers_as_ormt_does_and_only_hacp_improves():
    log = generated_log("experiment-1", operations=60, machines=3, static=True, tightness=2)
    hacp, ormt = replayed("hacp", log), replayed("ormt", log)
    assert hacp[0] == ormt[0] == replayed("hacp", log, time_limit=0)[0]
    assert {revision.source for revision in hacp} == {"heuristic", "cp-sat", "window"}
    assert {revision.source for revision in ormt} == {"heuristic", "window"}


def test_one_model_gets_all_the_time_and_proves_a_small_optimum():
    # Shortest first is best, at 1 + 6 hours. The first population puts the longest first.
    search, problem = search_of(orders_log(P=[step("a", x=5)], Q=[step("b", x=1)]))
    work = search.next_round(30)
    assert work.seconds == 30
    assert search.next_round(30) is None
    assert search.take(work, work.run(lambda: False))
    assert search.optimal
    assert tardiness(problem, search.best) == 7 * 3600


def test_in_the_service_the_model_ends_inside_the_window_and_goes_on_after_a_stop():
    search, problem = search_of(generated_log("experiment-1", static=True), live=True, workers=2)
    work, stop_at = search.next_round(7200), time.monotonic() + 0.5
    assert 7000 < work.seconds < 7200
    assert search.next_round(7200) is None
    search.take(work, work.run(lambda: time.monotonic() > stop_at))
    assert first_fault(problem, search.best) is None
    assert search.next_round(7000).plan is search.best


def test_a_model_that_is_too_large_or_lost_is_reported_once_and_not_tried_again():
    told = []
    log = generated_log("experiment-1", static=True, machines=2, families=3)
    search, _ = search_of(log, told.append, workers=3)
    work = search.next_round(5)
    assert not search.take(work, work.run(lambda: False))
    assert not search.take(search.next_round(5), None)
    assert not search.take(search.next_round(5), None)
    assert told == [f"hacp: {TOO_LARGE}", f"hacp: {LOST}"]
    assert search.next_round(5) is None


def test_a_large_plant_is_solved_one_window_after_another(monkeypatch):
    monkeypatch.setattr(engines, "MOST_IN_ONE_MODEL", 100)
    monkeypatch.setattr(windows, "_GROUPS", 40)
    told = []
    log = generated_log("experiment-1", static=True, shifts=2, families=2)
    search, problem = search_of(log, told.append, repeatable=True)
    first, rounds = search.best, []
    for _ in range(3):
        rounds.append(work := search.next_round(0.1))
        search.take(work, work.run(lambda: False))
        assert first_fault(problem, search.best) is None
    assert [work.first for work in rounds] == [0, 40, 80]
    assert tardiness(problem, search.best) < tardiness(problem, first)
    assert told == [f"hacp: {windows.IN_WINDOWS}"]


def test_an_answer_that_is_cut_short_says_so(monkeypatch):
    told, request = [], request_of(generated_log("tiny", static=True, tightness=5))
    engine = engine_named("vcldc", told.append)
    monkeypatch.setattr(genetic, "_MOST_WORK", 1000)
    plan = engine.answer(request.problem, request.plan, Trigger(0, new_demand=True, new_room=False))
    assert first_fault(request.problem, plan) is None
    assert told[-1] == f"vcldc: {CUT_SHORT}"


def test_the_default_engine_does_not_load_the_papers_code():
    script = (
        "import sys, nowait.cli.commands.replay as r; r.engine_named('default');"
        "print('nowait.planning.paper' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_kernels_elsewhere_are_cached_by_their_own_sources_and_the_shared_ones(tmp_path):
    folders = []
    for version in ("old", "new"):
        (package := tmp_path / version / "paper" / "kernels").mkdir(parents=True)
        (package / "callee.py").write_text(f"# {version}")
        folders.append(cache_folder_of(package))
    assert folders[0] != folders[1]
    assert folders[0].parent == folders[1].parent == cache_folder()
