import pytest

from tests.audit.forge import HOUR, Run, at, down, event, moved, revision, step

HEAT = [{"order": "A", "operation": "heat"}]
BLOCKED = {"blocked": "no opening is long enough", "completion": None, "tardiness": None}


def test_the_run_is_valid():
    run = Run()
    run.terms = {"window": 2 * HOUR}
    findings = run.check()
    assert (findings.faults, findings.notes, findings.unfinished, findings.unreflected) == ([], [], [], [])
    assert (findings.revisions, findings.total_tardiness, findings.weighted_tardiness) == (7, 5400, 16200)


def leave_the_press_down(run, until):
    del run.events[3]["until"]
    run[4]["down"] = run[5]["down"] = down("Press", 2.5, until, estimated=True)


def pause_the_bake(run):
    run.events[2]["operations"][0]["pausable"] = False
    run.place(1, "bake", 11, 25)


def block_a_running_order(run):
    run[3]["orders"][0].update(BLOCKED)
    del run[3]["operations"][:3]
    run[4]["orders"][0].update(BLOCKED)
    run[2]["operations"][0]["state"] = "running"


# The revision at fault, the words expected, and the one change that causes them.
MUTATIONS = [
    (2, "should be revision 1", lambda run: run[1].update(revision=2)),
    (9, "should be revision 7", lambda run: run[7].update(revision=9)),
    (4, "lies before that of", lambda run: run[4].update(time=at(1.5))),
    (1, "time that does not exist", lambda run: run[1].update(time="2026-13-05T00:00:00Z")),
    (2, "changed frozen_until", lambda run: run[2].update(frozen_until=at(3))),
    (3, "does not lie ahead", lambda run: run[3].update(frozen_until=at(2))),
    (1, "the window is 3600 s", lambda run: run.terms.update(window=HOUR)),
    (1, "source should be heuristic", lambda run: run[1].update(source="window")),
    (1, "no plan before it", lambda run: run[1].update(source="search")),
    (3, "does not lower", lambda run: run[3].update(source="cp-sat")),
    (3, "raises the weighted", lambda run: run[3]["orders"][1].update(tardiness=2 * HOUR)),
    (3, "'e2' is reflected a second time", lambda run: run[3].update(events=["e2"])),
    (3, "'e9' is not among", lambda run: run[3].update(events=["e9"])),
    (4, "'forge' was dispatched on machine 'Press'", lambda run: run[4].update(moved=[])),
    (4, "'pack' is listed in `moved`", lambda run: run[4].update(moved=moved("pack"))),
    (3, "'forge' has moved with no fact", lambda run: run[3].update(moved=moved("forge"))),
    (3, "broken with no fact", lambda run: run[3].update(broken_no_wait=HEAT)),
    (1, "broken with no fact", lambda run: run[1].update(broken_no_wait=HEAT)),
    (3, "is planned again", lambda run: run.row(3, "forge").update(state="planned")),
    (3, "missing from its blocked order", block_a_running_order),
    (7, "no revision dispatched it", lambda run: run.row(6, "pack").update(state="planned")),
    (3, "newly planned in the past", lambda run: run.place(3, "pack", 1, 2)),
    (2, "by an improvement, before frozen_until", lambda run: run.place(2, "pack", 1, 2)),
    (1, "'cut' is listed twice", lambda run: run[1]["operations"].append(run.row(1, "cut"))),
    (1, "order 'A' is listed twice", lambda run: run[1]["orders"].append(run[1]["orders"][0])),
    (6, "order 'A' is listed, but", lambda run: run[6]["orders"].append(run[5]["orders"][0])),
    (1, "'sand' is listed, but", lambda run: run.row(1, "pack").update(operation="sand")),
    (1, "order 'B' is open, but missing", lambda run: run[1]["orders"].pop()),
    (1, "'pack' is missing", lambda run: run[1]["operations"].pop()),
    (1, "'bake' is planned, but its order is blocked", lambda run: run[1]["orders"][1].update(BLOCKED)),
    (1, "blocked, but has a completion", lambda run: run[1]["orders"][1].update(blocked="full")),
    (1, "without a cause", lambda run: (run[1]["orders"][1].update(BLOCKED), run[1]["events"].pop(0))),
    (1, "has due", lambda run: run[1]["orders"][1].update(due=at(9))),
    (1, "has completion", lambda run: run[1]["orders"][1].update(completion=at(9))),
    (1, "has tardiness 0, which should be 7200", lambda run: run[1]["orders"][1].update(tardiness=0)),
    (1, "has weight 1", lambda run: run[1]["orders"][1].update(weight=1)),
    (1, "total_tardiness is 1,", lambda run: run[1].update(total_tardiness=1)),
    (1, "weighted_tardiness is 7200,", lambda run: run[1].update(weighted_tardiness=7200)),
    (1, "'forge' does not hand back its job", lambda run: run.row(1, "forge").pop("job")),
    (1, "'forge' does not hand back its meta", lambda run: run.row(1, "forge").pop("meta")),
    (1, "'A' does not hand back its meta", lambda run: run.events[1].update(meta=0)),
    (4, "`down` is wrong for machine 'Press'", lambda run: run[4].update(down=[])),
    (1, "`down` is wrong for machine 'Saw'", lambda run: run[1].update(down=down("Saw", 20, 21))),
    (4, "has no estimate", lambda run: run.events[3].pop("until")),
    (4, "but it is known", lambda run: run[4]["down"][0].update(estimated=True)),
    (
        4,
        "the repair time",
        lambda run: (leave_the_press_down(run, 5), run.terms.update(repair_time=4 * HOUR)),
    ),
    (
        5,
        "has not been extended",
        lambda run: (
            leave_the_press_down(run, 4),
            run.events.append(event("e6", "machine.up", 6, machine="Press")),
        ),
    ),
    (1, "ends before it starts", lambda run: run.place(1, "pack", 8, 7)),
    (3, "is done, but ends in the future", lambda run: run.row(3, "heat").update(state="done")),
    (3, "is running, but starts in the future", lambda run: run.row(3, "forge").update(state="running")),
    (3, "is running, but ended", lambda run: run.row(3, "cut").update(state="running")),
    (3, "is dispatched, but starts in the past", lambda run: run.row(3, "heat").update(state="dispatched")),
    (5, "was reported on 'Kiln'", lambda run: run.events[4].update(machine="Kiln")),
    (5, "was reported at", lambda run: run.place(5, "bake", 4, 6)),
    (5, "was reported started", lambda run: run.row(5, "bake").update(state="dispatched")),
    (
        5,
        "was reported finished",
        lambda run: (run.events[4].update(type="operation.finished"), run.events[4].pop("machine")),
    ),
    (
        5,
        "'heat' failed",
        lambda run: run.events.insert(4, event("e5", "operation.failed", 4.5, order="A", operation="heat")),
    ),
    (3, "nothing was reported", lambda run: run.terms.update(feedback="reported")),
    (6, "was not reported finished", lambda run: run.terms.update(feedback="reported")),
    (1, "'cut' is planned, but starts before", lambda run: run.row(1, "cut").update(state="planned")),
    (1, "'forge' is planned, but shares a no-wait", lambda run: run.row(1, "forge").update(state="planned")),
    (
        1,
        "'bake' is planned, but feeds 'forge'",
        lambda run: (
            run.events[1]["operations"].append(step("bake", {"Kiln": 1}, next="forge")),
            run[1]["operations"].append(run.row(1, "bake") | {"order": "A"}),
        ),
    ),
    (1, "which cannot do it", lambda run: run.row(1, "pack").update(machine="Oven")),
    (1, "has 1800 s of open time", lambda run: run.place(1, "pack", 7.5, 8)),
    (4, "has 0 s of open time", lambda run: run.row(4, "forge").update(machine="Press")),
    (1, "while machine 'Oven' is closed", lambda run: run.place(1, "bake", 13, 26)),
    (1, "later than its work does", lambda run: run.place(1, "bake", 10, 13)),
    (1, "may not pause", pause_the_bake),
    (5, "is running with 3600 s", lambda run: run.place(5, "bake", 4.5, 5.5)),
    (1, "before its release", lambda run: run.events[2].update(release=at(6))),
    (1, "after its next, 'pack', has started", lambda run: run.place(1, "pack", 6, 7)),
    (1, "'heat' is no-wait, but", lambda run: run.place(1, "forge", 4, 5)),
    (4, "has no broken edge", lambda run: run[4].update(broken_no_wait=HEAT)),
    (1, "before order 'A', operation 'heat' has ended", lambda run: run.place(1, "bake", 2, 4)),
    (1, "needs a setup of 3600 s", lambda run: run.place(1, "bake", 3.5, 5.5)),
]


@pytest.mark.parametrize(("number", "words", "mutate"), MUTATIONS, ids=[case[1] for case in MUTATIONS])
def test_one_change_breaks_one_rule(number, words, mutate):
    run = Run()
    mutate(run)
    faults = run.check().faults
    assert any(fault.startswith(f"revision {number}: ") and words in fault for fault in faults), faults


def test_an_edge_that_an_outage_breaks_is_no_fault_when_listed():
    run = Run()
    rows = {
        "cut": ("Saw", 0, 1, "done"),
        "heat": ("Oven", 1, 3, "running"),
        "forge": ("Press", 5, 6, "planned"),
        "bake": ("Oven", 4, 6, "dispatched"),
        "pack": ("Saw", 6, 7, "planned"),
    }
    fields = {"moved": moved("forge"), "broken_no_wait": HEAT, "down": down("Press", 2.5, 5)}
    run.revisions[3:] = [revision(4, 2.5, "heuristic", ["e4"], 4.5, rows, **fields)]
    assert run.check().faults == []


def test_a_setup_follows_an_order_that_has_finished_and_left():
    run = Run()
    run.events.append(
        event(
            "e6",
            "order.placed",
            9,
            order="A",
            due=at(4),
            operations=[step("heat", {"Oven": 1}, family="red")],
        )
    )
    run.events[0]["setups"] = {"*": {"*": HOUR}, "white": {"red": 3 * HOUR}}
    run.revisions.append(revision(8, 9, "heuristic", ["e6"], 11, {"heat": ("Oven", 9, 10, "dispatched")}))
    run[8]["weighted_tardiness"] = run[8]["total_tardiness"]
    (fault,) = run.check().faults
    assert "needs a setup of 10800 s on machine 'Oven', but has room for 9000 s" in fault


def test_the_one_revision_of_solve_freezes_nothing():
    run = Run()
    del run.revisions[1:], run.events[3:]
    run[1].update(source="cp-sat", frozen_until=at(0))
    for row in run[1]["operations"]:
        row["state"] = "planned"
    findings = run.check()
    assert (findings.faults, findings.unfinished) == ([], ["A", "B"])
