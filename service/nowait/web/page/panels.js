// The headline figures, the list of open orders, and each machine's next work.

import { verdict } from "./details.js";
import { make, swatch } from "./dom.js";
import { chance } from "./odds.js";
import { byUrgency, covering, outageNames, outagesNow, setupSpans } from "./plan.js";
import { duration } from "./times.js";

const MOST_ROWS = 300;

export function figures({ plan, now }) {
  const count = (items, test) => items.filter(test).length;
  const figure = (label, value, tone, text = value.toLocaleString("en")) =>
    make("div", make("dt", label), make(`dd.${value ? tone : ""}`, text));
  const { openOrders, revision } = plan;
  const atRisk = count(openOrders, (order) => order.atRisk);
  return [
    figure("Planned tardiness", revision.total_tardiness, "bad", duration(revision.total_tardiness)),
    figure("Open orders", openOrders.length, ""),
    figure(
      "Late",
      count(openOrders, (order) => order.tardiness),
      "bad",
    ),
    ...(plan.hasOdds ? [figure("At risk", atRisk, "warning")] : []),
    figure(
      "Blocked",
      count(openOrders, (order) => order.blocked),
      "bad",
    ),
    figure(
      "Machines down",
      count(plan.machines, (machine) => outagesNow(machine, now).length),
      "bad",
    ),
    figure("Work moved", revision.moved.length, "warning"),
  ];
}

/** The open orders, or with a text to look for, all that hold it; an exact match comes first. */
export function matchingOrders(plan, text) {
  const sought = text.trim().toLowerCase();
  const orders = sought
    ? [...plan.orders.values()].filter((order) => order.name.toLowerCase().includes(sought))
    : plan.openOrders;
  const exact = (order) => order.name.toLowerCase() === sought;
  return orders.toSorted((a, b) => exact(b) - exact(a) || byUrgency(a, b));
}

export function orderList({ plan, zone, palette }, text) {
  const orders = matchingOrders(plan, text);
  if (!orders.length) return [make("p.muted", text ? "No order has such a name." : "No order is open.")];
  return limited(orders, (order) => {
    const [words, tone] = verdict(order);
    const done = [...order.operations.values()].filter((operation) => operation.state === "done").length;
    const element = row(
      order,
      make("strong", swatch(palette.of(order).solid), order.name),
      make(`span.number.${tone}`, words),
      make("small.muted", `due ${zone.moment(order.due)}`),
      make("small.muted.number", !order.blocked && `${done} of ${order.operations.size} done`),
      order.p90 && make("small.muted", `9 in 10 by ${zone.moment(order.p90)}`),
      order.p90 && make(`small.number.${order.atRisk ? "warning" : "muted"}`, `${chance(order)} on time`),
    );
    element.classList.toggle("at-risk", order.atRisk);
    return element;
  });
}

export function nextWork({ plan, now, zone, palette, forecasts }) {
  const when = (time) => (zone.day(time) === zone.day(now) ? zone.clock(time) : zone.moment(time));
  const about = forecasts ? "about " : "";
  const line = (label, { operation }, time) => [
    make(
      "small",
      make("span.muted", `${label} `),
      swatch(palette.of(operation.order).solid),
      `${operation.order.name} · ${operation.id}`,
    ),
    make("small.muted.number", time),
  ];
  return limited(plan.machines, (machine) => {
    const ahead = machine.operations
      .flatMap((operation) => (operation.state === "done" ? [] : operation.runs))
      .filter((run) => run.waiting || run.end > now)
      .sort((a, b) => a.start - b.start);
    const outages = outageNames(machine, now);
    const current = ahead.find((run) => !run.waiting && run.start <= now);
    const next = ahead.find((run) => run.waiting || run.start > now);
    return row(
      (current ?? next)?.operation.order,
      make("strong", machine.name),
      condition(machine, current, next?.operation, now),
      ...(current ? line("Now", current, `until ${when(current.end)}`) : []),
      ...(next ? line(next.waiting ? "Resume" : "Next", next, about + when(next.start)) : []),
      outages && make("small.bad.wide", outages),
    );
  });
}

function condition(machine, current, next, now) {
  if (outagesNow(machine, now).length) return make("span.bad", "down");
  if (covering(machine.closed, now)) return make("span.muted", "off shift");
  if (current) return make("span.good", "working");
  return make("span.muted", next && covering(setupSpans(next), now) ? "setting up" : "idle");
}

function row(order, ...cells) {
  const element = make(order ? "button.row" : "div.row", ...cells);
  if (order) element.dataset.order = order.name;
  return element;
}

function limited(items, toRow) {
  const rest = items.length - MOST_ROWS;
  return [
    ...items.slice(0, MOST_ROWS).map(toRow),
    ...(rest > 0 ? [make("p.muted", `and ${rest.toLocaleString("en")} more`)] : []),
  ];
}
