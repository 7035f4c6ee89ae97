// A day's list for each machine and person, to print with barcodes, and the whole plan as a file.
import { make, shape } from "../dom.js";
import { inPlainWords } from "../events.js";
import { button, input, select, some } from "../fields.js";
import { natural } from "../plan.js";
import { duration, seconds } from "../times.js";
import { download } from "../token.js";
import { inline, table } from "./tables.js";

const QUIET = 10; // light modules on either side
const MODULE_MM = 0.265; // a pixel of CSS, and three dots of a printer that has 300 to the inch

export function paperView({ state, source }) {
  const day = input("date", "day");
  const whose = select("whose", [["", "Machines and people"], ["machines", "Machines"], ["resources", "People and tools"]]);
  const fault = Object.assign(make("span.bad"), { role: "alert" });
  const file = (label, ending) =>
    button(label, () => {
      fault.textContent = "";
      download(`page/schedule.${ending}`, { workshop: source.workshop, timezone: state.zone.name }, `plan.${ending}`).catch(
        (error) => (fault.textContent = error.status ? inPlainWords(error.message, state.zone) : "The service did not answer."),
      );
    });

  function list([name, jobs], isMachine, { revision, bars, date }) {
    const { zone } = state;
    const noon = zone.fromLocal(`${date}T12:00`);
    const when = (text, time = seconds(text)) => (zone.day(time) === zone.day(noon) ? zone.clock(time) : zone.moment(time - (time % 60)));
    const row = (job) => [
      make("span", `${when(job.start)} – ${when(job.end)}`),
      make(
        "div",
        make("strong", `${job.order} · ${job.operation}`),
        make("div", notesOf(job, isMachine).join(", ")),
        make("div.muted", `due ${zone.moment(seconds(job.due))}`),
      ),
      make("div.code", barcode(bars.get(job.code)), make("small", job.code)),
      make("td.blank"),
    ];
    const stamp = `${zone.day(noon)} · times in ${zone.label} · ${source.workshop}, revision ${revision}`;
    return make("article", make("h2", name), make("p.muted", stamp), table(["When", "Job", "Scan", "Good / scrap"], jobs.map(row)));
  }

  return {
    id: "paper",
    label: "Paper",
    controls: [
      inline("Day", day),
      inline("For", whose),
      button("Print", () => print(), "primary"),
      make("span.group.files", file("Plan as xlsx", "xlsx"), file("Plan as CSV", "csv")),
      fault,
    ],
    async load(ask) {
      day.value ||= state.zone.local(state.now).slice(0, 10);
      return { date: day.value, kind: whose.value, ...(await ask("lists", { day: day.value })) };
    },
    draw(found) {
      const shared = { ...found, bars: new Map(found.bars) };
      const lists = ["machines", "resources"]
        .filter((kind) => ["", kind].includes(found.kind))
        .flatMap((kind) => found[kind].toSorted((a, b) => natural(a[0], b[0])).map((each) => list(each, kind === "machines", shared)));
      return lists.length ? lists : [make("p.muted", "No work is planned for that day.")];
    },
  };
}

const notesOf = ({ is_setup: isSetup, paused, pieces, setup, machine, resources }, isMachine) =>
  [
    isSetup && "its setup",
    paused && "to resume",
    pieces > 1 && `${pieces.toLocaleString("en")} pieces`,
    isMachine && setup && `after a setup of ${duration(setup)}`,
    isMachine ? resources.length && `with ${some(resources)}` : `on ${machine}`,
  ].filter(Boolean);

function barcode(modules) {
  const width = modules.length + 2 * QUIET;
  const bars = [...modules.matchAll(/1+/g)].map(({ index, 0: run }) => `M${QUIET + index} 0h${run.length}v1h-${run.length}z`);
  const size = { width: `${width * MODULE_MM}mm`, height: "10mm", viewBox: `0 0 ${width} 1`, preserveAspectRatio: "none" };
  return shape("svg", { ...size, "aria-hidden": true, "shape-rendering": "crispEdges" }, shape("path", { d: bars.join("") }));
}
