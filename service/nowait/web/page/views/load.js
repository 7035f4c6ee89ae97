// Hours needed against hours open, by day or by week, with the bottleneck named.
import { make } from "../dom.js";
import { select } from "../fields.js";
import { seconds } from "../times.js";
import { hours, inline, percent, table } from "./tables.js";

const MOST_ROWS = 200;
const FULL = 0.85;

const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

export function loadView({ state }) {
  const step = select("by", [["day", "Day"], ["week", "Week"]]);
  const measure = select("measure", [["needed", "When the due dates need it"], ["planned", "When it is planned"]]);

  function draw({ bottleneck, edges, machines, resources, step: by, kind }) {
    const isUsed = (at) => [...machines, ...resources].some((row) => row.needed[at] || row.planned[at]);
    const starts = edges.slice(0, -1).map(seconds);
    const count = Math.max(by === "day" ? 7 : 2, starts.findLastIndex((_, at) => isUsed(at)) + 1);
    const headers = starts.slice(0, count).map((time) => (by === "day" ? state.zone.day(time) : `From ${state.zone.date(time)}`));
    const group = (title, rows, name) =>
      rows.length ? [table([title, "In all", ...headers], ranked(rows, kind, count, bottleneck?.kind === name && bottleneck.name), "load")] : [];
    const overdue = kind === "needed" ? " Work that is overdue already counts in the first column." : "";
    return [
      make("h2", headline(bottleneck, state.zone)),
      make("p.muted", `Each cell has the hours of work over the hours open.${overdue}`),
      ...group("Machines", machines, "machine"),
      ...group("People and tools", resources, "resource"),
    ];
  }

  return {
    id: "load",
    label: "Load",
    controls: [inline("By", step), inline("Count work", measure)],
    load: async (ask) => {
      const { revision, edges, ...rest } = await ask("load", { by: step.value });
      return { ...rest, edges, kind: measure.value };
    },
    draw,
  };
}

function headline(bottleneck, zone) {
  if (!bottleneck) return "No work is due in this time.";
  const { name, needed, open, until } = bottleneck;
  const figures = `by the end of ${zone.day(seconds(until) - 1)} the due dates need ${hours(needed)}\u00a0h of it, and it is open for ${hours(open)}\u00a0h`;
  return needed > open ? `The bottleneck is ${name}: ${figures}.` : `Nothing is overloaded. The bottleneck is ${name}: ${figures}.`;
}

/** The bottleneck, and then the fullest. */
function ranked(rows, kind, count, bottleneck) {
  const totals = rows.map((row) => ({ row, work: sum(row[kind].slice(0, count)), open: row.open && sum(row.open.slice(0, count)) }));
  const share = ({ row, work, open }) => (row.name === bottleneck ? Infinity : open === null ? 0 : work / (open || 1));
  totals.sort((a, b) => share(b) - share(a));
  const shown = totals.slice(0, MOST_ROWS).map(({ row, work, open }) => [
    make("th", row.name, row.name === bottleneck && make("small.badge", "bottleneck")),
    cell(work, open, open === null ? "" : ` (${percent(work, open)})`),
    ...row[kind].slice(0, count).map((each, at) => cell(each, row.open?.[at] ?? null)),
  ]);
  const rest = rows.length - MOST_ROWS;
  return rest > 0 ? [...shown, [`and ${rest.toLocaleString("en")} with less load`]] : shown;
}

function cell(work, open, more = "") {
  if (open === null) return make("td", work ? hours(work) : "");
  if (!open && !work) return make("td.shut");
  const tone = work > open + 60 ? "over" : work >= FULL * open ? "full" : "";
  return make(`td.${tone}`, hours(work), make("span.muted", ` / ${hours(open)}${more}`));
}
