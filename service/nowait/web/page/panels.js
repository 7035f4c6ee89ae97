// The headline figures, the list of open orders, and the next work of each machine and resource.

import { unitsOf, verdict } from "./details.js";
import { make, swatch } from "./dom.js";
import { covering, downNow, hasUnits, inUse, outageNames, outagesNow } from "./hours.js";
import { chance } from "./odds.js";
import { byUrgency, setupSpans } from "./plan.js";
import { duration } from "./times.js";

const MOST_ROWS = 300;
const MOST_AT_ONCE = 4;
const QUEUE_HEAD = 3; // as in recording.py

export function figures({ plan, now }) {
  const count = (items, test) => items.filter(test).length;
  const figure = (label, value, tone, text = value.toLocaleString("en")) =>
    make("div", make("dt", label), make(`dd.${value ? tone : ""}`, text));
  const { openOrders, revision } = plan;
  const isDown = (holder) => outagesNow(holder, now).length;
  const atRisk = count(openOrders, (order) => order.atRisk);
  const unconfirmed = count(openOrders, (order) => order.unconfirmed);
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
    ...(unconfirmed ? [figure("Unconfirmed", unconfirmed, "warning")] : []),
    ...(revision.shortages?.length ? [figure("Items short", revision.shortages.length, "bad")] : []),
    figure("Machines down", count(plan.machines, isDown), "bad"),
    ...(plan.resources.length ? [figure("Resources down", count(plan.resources, isDown), "bad")] : []),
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
      make("strong", swatch(palette.of(order).solid), order.name, order.rushed && make("small.badge", "rush")),
      make(`span.number.${tone}`, words),
      make("small.muted", `due ${zone.moment(order.due)}`),
      make("small.muted.number", !order.blocked && `${done} of ${order.operations.size} done`),
      order.p90 && make("small.muted", `9 in 10 by ${zone.moment(order.p90)}`),
      order.p90 && make(`small.number.${order.atRisk ? "warning" : "muted"}`, `${chance(order)} on time`),
      order.blocked && make("small.bad.wide", order.blocked),
    );
    element.classList.toggle("at-risk", order.atRisk);
    return element;
  });
}

/** Of machines and of resources, and first of those that the chart shows. */
export function nextWork(state) {
  const { plan, by } = state;
  const machines = limited(plan.machines, (machine) => workRow(machine, false, state));
  if (!plan.resources.length) return machines;
  const lists = [
    [make("h3", "Machines"), ...machines],
    [make("h3", "People and tools"), ...limited(plan.resources, (each) => workRow(each, true, state))],
  ];
  return (by === "resource" ? lists.reverse() : lists).flat();
}

/** Its first entries, without those that are taken to have begun. */
const queueHead = ({ queue = [] }) =>
  queue.filter(({ state, paused }) => paused || state === "dispatched" || state === "planned").slice(0, QUEUE_HEAD);

function waitsFor(operation) {
  const unfinished = [...operation.order.operations.values()].filter((each) => each.state !== "done");
  const names = unfinished.filter((each) => each.feeds.includes(operation)).map((each) => each.id);
  return names.length > 0 && `waits for ${names.slice(0, MOST_AT_ONCE).join(", ")}`;
}

function workRow(holder, isResource, state) {
  const { plan, now, zone, palette, forecasts, started, assumesProgress } = state;
  const byQueue = plan.hasQueues && !isResource;
  const when = (time) => (zone.day(time) === zone.day(now) ? zone.clock(time) : zone.moment(time));
  const line = (label, { operation }, time, wait) => {
    const company = isResource ? `on ${operation.machine}` : `with ${operation.holds.map(unitsOf).join(", ")}`;
    const notes = [wait, operation.holds.length && company, operation.pinned && "pinned"].filter(Boolean);
    return [
      make(
        "small",
        make("span.muted", `${label} `),
        swatch(palette.of(operation.order).solid),
        `${operation.order.name} · ${operation.id}`,
      ),
      make("small.muted.number", time),
      notes.length && make("small.muted.wide.note", notes.join(" · ")),
    ];
  };
  const ahead = holder.holds
    .flatMap(({ operation, runs }) => (operation.state === "done" ? [] : runs))
    .filter((run) => run.waiting || run.end > now || (!assumesProgress && !isResource && run === run.operation.runs.at(-1)))
    .sort((a, b) => a.start - b.start);
  const outages = outageNames(holder, now);
  const isReported = ({ operation: { order, id, state } }) => (started ? started.get(order.name)?.includes(id) : state === "running");
  const hasBegun = (run) =>
    !run.waiting && run.start <= now && (assumesProgress || run.operation.state === "running" || isReported(run));
  const current = ahead.filter(hasBegun);
  const next = ahead.find((run) => !hasBegun(run));
  const more = current.length - MOST_AT_ONCE;
  const coming = byQueue ? queueHead(holder).map((operation) => operation.runs.at(-1)) : next ? [next] : [];
  const comingLine = (run, at) => {
    const { operation, waiting, start } = run;
    const isHere = isResource || operation.machine === holder.name;
    const time = isHere ? (forecasts ? "about " : "") + when(start) : `planned on ${operation.machine}`;
    return line(waiting ? "Resume" : at ? "Then" : "Next", run, time, byQueue && waitsFor(operation));
  };
  return row(
    (current[0] ?? coming[0])?.operation.order,
    make("strong", holder.name),
    condition(holder, current[0] && (current.some(isReported) ? "working" : "probably working"), next?.operation, now, isResource),
    ...current.slice(0, MOST_AT_ONCE).flatMap((run) => line("Now", run, `until ${when(run.end)}`)),
    more > 0 && make("small.muted.wide", `and ${more} more now`),
    ...coming.flatMap(comingLine),
    outages && make("small.bad.wide", outages),
  );
}

function condition(holder, activity, next, now, isResource) {
  if (downNow(holder, now)) return make("span.bad", downNow(holder, now));
  if (covering(holder.holidays, now)) return make("span.muted", "holiday");
  if (covering(holder.closed, now)) return make("span.muted", "off shift");
  if (activity) return make(activity === "working" ? "span.good" : "span", hasUnits(holder) ? inUse(holder, now) : activity);
  if (next && next.start <= now && !next.paused) return make("span.warning", "not started");
  return make("span.muted", next && !isResource && covering(setupSpans(next), now) ? "setting up" : "idle");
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
