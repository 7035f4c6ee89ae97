"""`nowait replay`"""

from nowait.cli import options
from nowait.cli.engines import engine_named
from nowait.cli.exports import CsvFile, Exports, HtmlFile, OutFile, XlsxFile
from nowait.cli.floor_flags import takes_floor_flags
from nowait.cli.kernels import load_kernels
from nowait.cli.sheet_input import SheetFlags, load_log, takes_sheets
from nowait.cli.summary import conclude, counted, print_rejection, progress_bar
from nowait.cli.terminal import fail
from nowait.contract.schedules import Revision
from nowait.contract.times import format_time
from nowait.offline.logs import STANDARD_STREAM
from nowait.offline.replay import Observers, Replay
from nowait.scheduler.options import Configuration


@takes_sheets
@takes_floor_flags()
def run(
    log: options.LogArgument,
    out: OutFile = None,
    csv: CsvFile = None,
    xlsx: XlsxFile = None,
    html: HtmlFile = None,
    as_json: options.JsonFlag = False,
    time_limit: options.ReplayTimeLimit = None,
    *,
    floor: Configuration,
    sheet: SheetFlags,
) -> None:
    """Play a log on a simulated clock, as the service would, until every order is finished."""
    if as_json and out == STANDARD_STREAM:
        fail("--json and --out - both need standard output")
    events = load_log(log, floor.timezone, sheet)
    with Exports(log, out=out, csv=csv, xlsx=xlsx, html=html, inputs=sheet.inputs) as exports:
        load_kernels()
        with progress_bar() as bar:
            task = bar.add_task("Replaying")
            first, last = (events.entries[at].event.time if events.entries else 0 for at in (0, -1))

            def show_progress(now: int, planned_end: int) -> None:
                total = max(last, planned_end) - first + 1
                bar.update(
                    task, description=f"Replaying {format_time(now)}", completed=now - first, total=total
                )

            def export(revision: Revision, line: bytes) -> None:
                exports.add(revision, line, replay.schedulers[revision.workshop].core)

            observers = Observers(export, print_rejection, show_progress)
            replay = Replay(floor.settings, time_limit, engine_named(floor.engine), observers)
            tally = replay.run(events)
        exports.finish(replay.workshops, floor.timezone)

    response, unfinished = tally.response_ms(), sum(not order.finished for order in tally.orders)
    times = [scheduler.standard_times() for scheduler in replay.schedulers.values()]
    off = [{"workshop": each.workshop} | row.model_dump() for each in times for row in each.off]
    figures = {
        "unfinished": unfinished,
        "revisions": tally.revisions,
        "response_ms": response,
        "standard_times": off,
    }
    remark = (
        f"{counted(tally.revisions, 'revision')}, {tally.improvements:,} of them improvements. "
        f"Answers took {response['p50']:.0f} ms at the median and {response['max']:.0f} ms at most."
    )
    if unfinished:
        remark += f" The log leaves {counted(unfinished, 'order')} unfinished, shown as last planned."
    conclude(tally, figures, remark, as_json=as_json, out=out, timezone=floor.timezone, standard_times=times)
