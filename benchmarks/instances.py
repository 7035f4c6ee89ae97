"""The logs that a benchmark runs on: the user's own, or made-up plants."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.shapes import SHAPES, events_of
from nowait.contract.limits import YEAR
from nowait.contract.records import write_event
from nowait.contract.times import format_time, parse_time
from nowait.generator import PRESETS, Recipe, generate

OUT = Path("out/bench")
_PLANT = PRESETS["experiment-2"]
RECIPES = {
    "plant": _PLANT,
    "small": PRESETS["experiment-1"],
    "shifts": replace(_PLANT, shifts=2, families=4, minutes=(30, 180), timezone="Europe/Berlin"),
}
_JOBBING = replace(PRESETS["jobbing"], shifts=2, tools=3, attended=0.5, loading=0.3, allowance=1.8)
_ASSEMBLY = replace(PRESETS["staffed"], attended=0.5, loading=0.3, people=20, waits=0, overlaps=0, no_wait=0)
SCARCE = {  # two shifts, and too few people
    "staffed": PRESETS["staffed"],
    "assembly": _ASSEMBLY,
    "jobbing": replace(_JOBBING, orders=150, operations=680, machines=20, people=20, families=3),
}


class Instance(NamedTuple):
    path: Path
    known: float | None = None  # the best weighted tardiness known, or a reference for it

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def family(self) -> str:
        return self.name.partition("-")[0]


def find_instances(paths: list[Path], *, static: bool, seeds: Sequence[int] = (1,)) -> list[Instance]:
    """Each log named or in a named folder.

    The name of a recipe, a shape or a family of shapes stands for made-up logs, and no name for all recipes.
    """
    logs: list[Path] = []
    for path in paths or map(Path, RECIPES):
        if not path.exists() and (recipe := (RECIPES | SCARCE).get(str(path))):
            logs += (write_generated(str(path), replace(recipe, static=static), seed) for seed in seeds)
        elif not path.exists() and (shapes := _shapes_named(str(path))):
            logs += map(_write_shape, shapes)
        else:
            logs += sorted(path.glob("*.jsonl")) if path.is_dir() else [path]
    return [Instance(log, _known_value(log)) for log in logs]


def write_generated(name: str, recipe: Recipe, seed: int = 1) -> Path:
    path = (
        OUT
        / ("static" if recipe.static else "dynamic")
        / f"{name}-{'generated' if seed == 1 else seed}.jsonl"
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join(write_event(event) + b"\n" for event in generate(recipe, seed)))
    return path


def with_a_crew(instance: Instance) -> Instance:
    """Every operation needs one of a crew that is as large as the number of machines, and so is never short.

    One more order takes the whole crew for a minute, so that a search cannot just leave the crew out.
    """
    events = [json.loads(line) for line in instance.path.read_text().splitlines()]
    operations = [each for event in events for each in event.get("operations", ())]
    size, time = len({name for each in operations for name in each["machines"]}), events[0]["time"]
    for operation in operations:
        operation.setdefault("needs", []).append({"any": ["Crew"]})
    meeting = {"id": "meet", "machines": {"Canteen": 60}, "needs": [{"any": ["Crew"], "count": size}]}
    due = format_time(parse_time(time, None) + 4 * YEAR)
    added = [
        {"type": "resource.defined", "time": time, "resource": "Crew", "capacity": size},
        {"type": "order.placed", "time": time, "order": "Meeting", "due": due, "operations": [meeting]},
    ]
    path = OUT / "crew" / instance.path.name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(json.dumps(event) + "\n" for event in added + events))
    return instance._replace(path=path)


def _shapes_named(name: str) -> list[str]:
    return [shape for shape in SHAPES if name in ("shapes", shape, shape.partition("-")[0])]


def _write_shape(name: str) -> Path:
    path = OUT / "shapes" / f"{name}.jsonl"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(json.dumps(event) + "\n" for event in events_of(name)))
    return path


def _known_value(log: Path) -> float | None:
    """From a JSON file beside the log, which gives `weighted_tardiness` or `reference` by the log's name."""
    for table in log.parent.glob("*.json"):
        entry = json.loads(table.read_text()).get(log.stem, {})
        if (value := entry.get("weighted_tardiness", entry.get("reference"))) is not None:
            return float(value)
    return None


def markdown_table(headers: list[str], rows: list[list[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + "\n"
