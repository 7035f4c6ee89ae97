// The outages and the overtime that are under way or planned, with their dates.
import { make } from "../dom.js";
import { button, some } from "../fields.js";
import { seconds } from "../times.js";
import { table } from "./tables.js";

export function outagesView(page) {
  const { state, source } = page;
  const action = (label, about, event) =>
    source.mayChange && button(label, () => page.propose({ title: label, about, verb: label, done: "The plan is changed.", events: [event] }));

  function outageRow({ kind, name, from, until, estimated, outage, count, hasBegun }) {
    const { zone } = state;
    const label = hasBegun ? "Bring back" : "Withdraw";
    return [
      make("strong", count ? `${count} × ${name}` : name),
      outage,
      make(hasBegun ? "span.bad" : "span", zone.moment(from)),
      estimated ? `not known; planned as ${zone.moment(until)}` : zone.moment(until),
      (outage || hasBegun) && action(label, name, { type: `${kind}.up`, [kind]: name, outage: outage || null }),
    ];
  }

  const overtimeRow = ({ overtime, from, until, machines = [], resources = [] }) => [
    make("strong", some([...machines, ...resources], 12)),
    overtime,
    ...[from, until].map((time) => state.zone.moment(seconds(time))),
    action("Cancel the overtime", overtime, { type: "overtime.cancelled", overtime }),
  ];

  const listing = (title, name, rows) => [
    make("h3", title),
    rows.length ? table(["Who or what", name, "From", "Until", ""], rows) : make("p.muted", "None is planned."),
  ];

  return {
    id: "outages",
    label: "Outages",
    controls: [],
    load: async () => ({
      outages: source.outages.map((each) => ({ ...each, hasBegun: each.from <= state.now })).sort((a, b) => a.from - b.from),
      overtime: source.overtime.toSorted((a, b) => seconds(a.from) - seconds(b.from)),
    }),
    draw: ({ outages, overtime }) => [
      ...listing("Outages", "Reason", outages.map(outageRow)),
      ...listing("Overtime", "Name", overtime.map(overtimeRow)),
    ],
  };
}
