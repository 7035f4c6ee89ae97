// The panel of the chosen order: its dates, and where its time goes.

import { partColour } from "./chain.js";
import { orderFacts, pauseFacts } from "./details.js";
import { byId, facts, make, swatch } from "./dom.js";
import { duration, seconds } from "./times.js";

const PART_NAMES = JSON.parse(byId("part-names").textContent);
const MOST_QUEUES = 8;
const MOST_ALTERNATIVES = 5;
const MOST_PAUSED = 4;

export function orderPanel(state) {
  const { selected: order, explanation, palette, zone } = state;
  const close = make("button", "×");
  Object.assign(close, { id: "close", title: "Back to the list (Esc)", ariaLabel: "Back to the list" });
  const heading = make("h2", swatch(palette.of(order).solid), make("span", order.name), order.rushed && make("small.badge", "rush"), close);
  const summary = make("div.order", heading, facts(orderFacts(order, zone)));
  for (const operation of [...order.operations.values()].filter((each) => each.paused).slice(0, MOST_PAUSED)) {
    const title = make("h3", `${operation.id} is paused on ${operation.machine}`);
    summary.append(title, facts(pauseFacts(operation, zone).slice(-2)));
  }
  if (order.blocked) return [summary];
  if (!explanation?.chain) {
    summary.append(make("p.muted", explanation?.missing ?? "Working out where its time goes…"));
    return [summary];
  }
  summary.append(...timeSpent(state).filter(Boolean));
  const listed = (title, entries, toRow) =>
    entries.length ? [make("h3", title), ...entries.slice(0, MOST_QUEUES).map((each) => toRow(each, state))] : [];
  return [
    summary,
    ...listed("Waits longest behind", explanation.behind, queueRow),
    ...listed("Waits for people and tools", explanation.resources ?? [], resourceRow),
    ...listed("Waits for stock", explanation.chain.filter((step) => step.stock), stockRow),
    ...listed("Waits for other orders", awaited(explanation), queueRow),
  ];
}

function timeSpent({ explanation, zone, plan }) {
  const parts = Object.entries(explanation.parts).filter(([, length]) => length);
  const total = parts.reduce((sum, [, length]) => sum + length, 0);
  const bar = parts.map(([kind, length]) => {
    const piece = make("span");
    Object.assign(piece.style, { flex: length, background: partColour(kind) });
    return piece;
  });
  const shares = parts.map(([kind, length]) => [
    make("span", swatch(partColour(kind)), PART_NAMES[kind]),
    duration(length),
    "number",
  ]);
  const older =
    explanation.revision < plan.revision.revision ? ` As of revision ${explanation.revision}.` : "";
  return [
    explanation.due_unreachable &&
      make(
        "p.warning",
        `Even in an empty shop it could not be complete before ${zone.moment(seconds(explanation.earliest_alone))}.`,
      ),
    make("h3", `Where its ${duration(total)} go`),
    make("div.parts", ...bar),
    facts(shares, "shares"),
    make(
      "p.muted",
      `Along the critical chain, from its release on ${zone.moment(seconds(explanation.release))}.${older}`,
    ),
    explanation.alternatives.length > 0 && make("h3", "Machines that it could not have"),
    ...explanation.alternatives.slice(0, MOST_ALTERNATIVES).map((each) => alternative(each, explanation)),
  ];
}

function alternative({ operation, chosen, machine, faster_by: gain, outage, behind, ...lengths }, { order }) {
  const taker = behind === order ? "its own work" : (behind ?? "earlier work");
  const obstacles = [
    lengths.down && `down for ${duration(lengths.down)}${outage ? ` (${outage})` : ""}`,
    lengths.taken && `taken for ${duration(lengths.taken)} (longest by ${taker})`,
    lengths.off_shift && `off shift for ${duration(lengths.off_shift)}`,
  ];
  const offer = gain
    ? `is ${duration(gain)} faster than ${chosen} at ${operation}`
    : `can also do ${operation}, which waited for ${chosen}`;
  const was = obstacles.filter(Boolean).join(" and ");
  return make("p", make("strong", machine), ` ${offer}. While it was needed, it was ${was}.`);
}

function awaited({ chain }) {
  return chain.filter((step) => step.kind === "after").map(({ behind, seconds }) => ({ order: behind, seconds }));
}

function stockRow({ stock: { item, due, receipt }, behind, seconds: length }, { zone }) {
  const source = behind ? `order ${behind}` : (receipt ?? "a purchase that is yet to be made");
  return make(
    "div.row",
    make("span", item),
    make("span.number", duration(length)),
    make("small.muted.wide", `due ${zone.moment(seconds(due))} from ${source}`),
  );
}

function resourceRow({ resource, seconds: length, behind, ...lengths }, { plan, selected }) {
  const taker = behind === selected.name ? "its own work" : (behind ?? "earlier work");
  const causes = [
    lengths.taken && `taken for ${duration(lengths.taken)} (longest by ${taker})`,
    lengths.down && `down for ${duration(lengths.down)}`,
    lengths.off_shift && `off shift for ${duration(lengths.off_shift)}`,
  ];
  const leads = plan.orders.has(behind) && behind !== selected.name;
  const row = make(
    leads ? "button.row" : "div.row",
    make("span", resource),
    make("span.number", duration(length)),
    make("small.muted.wide", causes.filter(Boolean).join(", ")),
  );
  if (leads) row.dataset.order = behind;
  return row;
}

function queueRow({ order: name, machine, seconds: length }, { plan, palette, selected }) {
  const order = plan.orders.get(name);
  const whose = order === selected ? "its own work" : (name ?? "earlier work");
  const who = make(
    "span",
    swatch(order ? palette.of(order).solid : palette.done),
    whose,
    machine && make("span.muted", ` on ${machine}`),
  );
  const row = make(order ? "button.row" : "div.row", who, make("span.number", duration(length)));
  if (order) row.dataset.order = name;
  return row;
}
