"""`nowait generate`: a seeded event log of a made-up plant."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from nowait.cli.options import flag_parser
from nowait.cli.terminal import fail
from nowait.contract.records import write_event
from nowait.contract.refusal import quoted, suggestion
from nowait.contract.times import parse_flag_duration
from nowait.generator import PRESETS, Recipe, generate
from nowait.generator.recipe import Names, Reports, Shape
from nowait.offline.logs import STANDARD_STREAM


def _find_preset(name: str) -> Recipe:
    if name not in PRESETS:
        fail(f"--preset: {quoted(name)} is not one of {', '.join(PRESETS)}{suggestion(name, PRESETS)}")
    return PRESETS[name]


def _require_fit(base: Recipe, given: dict[str, Any]) -> None:
    """A flag that the plant has no use for would be dropped in silence."""
    shape, people = (
        getattr(base, name) if given[name] is None else given[name] for name in ("shape", "people")
    )
    for name in () if people else ("attended", "loading", "handover"):
        if given[name] is not None:
            fail(f"--{name} needs --people or --preset staffed")
    for name in ("flexibility", "arrivals") if shape == "jobbing" else ():
        if given[name] is not None:
            fail(f"--{name} does not apply to a jobbing shop, which has --centres and --load")
    for name in ("centres", "load", "allowance") if shape != "jobbing" else ():
        if given[name] is not None:
            fail(f"--{name} needs --preset jobbing or --shape jobbing")


def run(
    preset: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"Start from one of {', '.join(PRESETS)}.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same bytes.")] = 0,
    out: Annotated[
        str, typer.Option(metavar="FILE", help="Where to write; - is standard output.")
    ] = STANDARD_STREAM,
    machines: Annotated[int | None, typer.Option(help="How many machines.")] = None,
    orders: Annotated[int | None, typer.Option(help="How many orders.")] = None,
    operations: Annotated[int | None, typer.Option(help="How many operations, over all orders.")] = None,
    shape: Annotated[
        Shape | None, typer.Option(help="The shape of an order's tree, or a jobbing shop.")
    ] = None,
    flexibility: Annotated[int | None, typer.Option(help="The most machines for one operation.")] = None,
    no_wait: Annotated[
        float | None, typer.Option("--no-wait", help="The share of operations tied to their next, 0 to 1.")
    ] = None,
    tightness: Annotated[float | None, typer.Option(help="Divides the time to each due date.")] = None,
    arrivals: Annotated[
        int | None,
        typer.Option(
            parser=flag_parser(parse_flag_duration), metavar="DURATION", help="Orders arrive over this long."
        ),
    ] = None,
    centres: Annotated[int | None, typer.Option(help="A jobbing shop's work centres.")] = None,
    load: Annotated[
        float | None, typer.Option(help="A jobbing shop's arriving work, as a share of its capacity.")
    ] = None,
    allowance: Annotated[
        float | None, typer.Option(help="A jobbing order's time to its due date, in multiples of its work.")
    ] = None,
    static: Annotated[
        bool, typer.Option("--static", help="All orders are known at once; arrivals become releases.")
    ] = False,
    shifts: Annotated[int | None, typer.Option(help="Shifts a weekday, 1 to 3; 0 is always open.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="The shifts' time zone.")] = None,
    families: Annotated[int | None, typer.Option(help="How many setup families; 0 is no setups.")] = None,
    outages: Annotated[int | None, typer.Option(help="How many outages.")] = None,
    people: Annotated[int | None, typer.Option(help="How many people, dealt over the shifts.")] = None,
    attended: Annotated[
        float | None, typer.Option(help="The share of operations that need a person throughout.")
    ] = None,
    loading: Annotated[float | None, typer.Option(help="The share that need a person only to load.")] = None,
    handover: Annotated[
        float | None, typer.Option(help="The share of attended work that the next shift may take over.")
    ] = None,
    tools: Annotated[int | None, typer.Option(help="How many tools.")] = None,
    waits: Annotated[
        float | None, typer.Option(help="The share of operations with a least or most wait.")
    ] = None,
    overlaps: Annotated[float | None, typer.Option(help="The share that hand their lot on in parts.")] = None,
    forks: Annotated[float | None, typer.Option(help="The share that feed a second operation.")] = None,
    after: Annotated[float | None, typer.Option(help="The share of orders that wait for another.")] = None,
    shared: Annotated[int | None, typer.Option(help="How many machines do three operations at once.")] = None,
    holidays: Annotated[int | None, typer.Option(help="How many holidays, one a week.")] = None,
    pins: Annotated[int | None, typer.Option(help="How many operations are pinned.")] = None,
    pieces: Annotated[int | None, typer.Option(help="The most pieces of an order.")] = None,
    items: Annotated[int | None, typer.Option(help="How many items of stock.")] = None,
    ovens: Annotated[int | None, typer.Option(help="How many ovens, besides the machines.")] = None,
    setters: Annotated[int | None, typer.Option(help="How many setters do all the setups.")] = None,
    reports: Annotated[Reports | None, typer.Option(help="What a simulated floor reports.")] = None,
    mistakes: Annotated[
        float | None, typer.Option(help="The share of starts that are forgotten, repeated or wrong.")
    ] = None,
    reports_for: Annotated[
        int | None,
        typer.Option(
            parser=flag_parser(parse_flag_duration), metavar="DURATION", help="Reports end after this long."
        ),
    ] = None,
    noise: Annotated[float | None, typer.Option(help="How far its durations are off; 0.2 is 20%.")] = None,
    names: Annotated[Names | None, typer.Option(help="M01 and P01, or Lathe-1 and SO-1041.")] = None,
    workshop: Annotated[str | None, typer.Option(metavar="NAME", help="The workshop's name.")] = None,
) -> None:
    """Write a seeded event log of a made-up plant. Options change the preset."""
    given: dict[str, Any] = {
        "machines": machines,
        "orders": orders,
        "operations": operations,
        "shape": shape,
        "flexibility": flexibility,
        "no_wait": no_wait,
        "tightness": tightness,
        "arrival_span": arrivals,
        "arrivals": None if arrivals is None else (),
        "centres": centres,
        "load": load,
        "allowance": allowance,
        "static": static or None,
        "shifts": shifts,
        "timezone": timezone,
        "families": families,
        "outages": outages,
        "people": people,
        "attended": attended,
        "loading": loading,
        "handover": handover,
        "mistakes": mistakes,
        "tools": tools,
        "waits": waits,
        "overlaps": overlaps,
        "forks": forks,
        "after": after,
        "shared": shared,
        "holidays": holidays,
        "pins": pins,
        "pieces": pieces,
        "items": items,
        "ovens": ovens,
        "setters": setters,
        "reports": reports,
        "report_span": reports_for,
        "noise": noise,
        "names": names,
        "workshop": workshop,
    }
    base = Recipe() if preset is None else _find_preset(preset)
    _require_fit(base, given)
    if orders is not None and operations is None:
        given["operations"] = max(1, orders * base.operations // base.orders)
    try:
        recipe = replace(base, **{name: value for name, value in given.items() if value is not None})
        if recipe.reports != "none":
            from nowait.cli.kernels import load_kernels  # only reports need numba, which is slow to import

            load_kernels()
        log = b"".join(write_event(event) + b"\n" for event in generate(recipe, seed))
    except ValueError as error:
        fail(str(error))
    _write(log, out)


def _write(log: bytes, out: str) -> None:
    if out == STANDARD_STREAM:
        sys.stdout.buffer.write(log)
        return
    try:
        Path(out).write_bytes(log)
    except OSError as error:
        fail(f"{out}: {error.strerror}")
