// The card that appears beside the pointer.

import { byId, facts, make } from "./dom.js";
import { covering, hasUnits, inUse, isPartial } from "./hours.js";
import { chance } from "./odds.js";
import { duration } from "./times.js";

const GAP = 14;
const MOST_PAUSES = 3;
const MOST_NAMES = 8;

export function showDetails(found, pointer, state) {
  const card = byId("details");
  const [title, entries] = (found && describe(found, state)) || [];
  card.hidden = !title;
  if (!title) return;
  card.replaceChildren(make("strong", title), facts(entries));
  const place = (at, size, room) => `${Math.max(0, at + GAP + size > room ? at - GAP - size : at + GAP)}px`;
  card.style.left = "0";
  card.style.top = place(pointer.clientY, card.offsetHeight, innerHeight);
  card.style.left = place(pointer.clientX, card.offsetWidth, innerWidth);
}

export function verdict(order) {
  if (order.blocked) return ["blocked", "bad"];
  if (order.unconfirmed) return ["unconfirmed", "warning"];
  if (order.atRisk) return ["at risk", "warning"];
  return order.tardiness ? [`${duration(order.tardiness)} late`, "bad"] : ["on time", "good"];
}

/** It is taken to be running, and no report says so. A saved page does not know which starts were reported. */
export const isOnlyAssumed = ({ state, order, id }, { started }) =>
  state === "running" && started !== null && !started.get(order.name)?.includes(id);

export function orderFacts(order, zone) {
  return [
    ["Due", zone.moment(order.due)],
    [order.finished ? "Finished" : "Complete", order.completion !== null && zone.moment(order.completion)],
    ["9 in 10 by", order.p90 && zone.moment(order.p90)],
    ["Order is", ...verdict(order)],
    ["Chance", order.onTime !== null && `${chance(order)} to be on time`, order.atRisk ? "warning" : ""],
    ["Cause", order.blocked ?? (order.unconfirmed && "it is probably finished, but no report says so")],
    ["Quantity", order.quantity !== 1 && order.quantity.toLocaleString("en")],
    ["Priority", order.rushed && "rushed", "warning"],
    ["Weight", order.weight !== 1 && `${order.weight}`],
  ];
}

function describe({ lane, time, operation }, state) {
  const { zone } = state;
  if (operation) return [`${operation.order.name} · ${operation.id}`, operationFacts(operation, state)];
  if (!lane) return null;
  if (time !== undefined) return lane.holder ? describeGround(lane.holder, time, zone) : null;
  if (lane.order) return [lane.name, orderFacts(lane.order, zone)];
  const { holds, capacity } = lane.holder;
  const units = capacity === Infinity ? "unlimited" : capacity > 1 && `${capacity}`;
  return [
    lane.name,
    [
      ["Operations", `${holds.length}`],
      ["Capacity", units],
    ],
  ];
}

function describeGround(holder, time, zone) {
  const about = (words, spans, ...more) => [
    `${holder.name} ${words}`,
    [
      ...spans.flatMap(([from, until, estimated, name, count]) => [
        ["Outage", name],
        ["Units out", count && `${count}`],
        ["From", zone.moment(from)],
        ["Until", zone.moment(until) + (estimated ? " (estimated)" : "")],
      ]),
      ...more,
    ],
  ];
  const load = ["Load", hasUnits(holder) && inUse(holder, time)];
  const outages = holder.outages.filter((outage) => covering([outage], time));
  if (outages.some((outage) => !isPartial(holder, outage))) return about("is down", outages);
  const [holiday, closed, overtime] = [holder.holidays, holder.closed, holder.overtime].map((spans) =>
    covering(spans, time),
  );
  if (holiday) return about("has a holiday", [holiday]);
  if (closed) return about("is off shift", [closed]);
  if (outages.length) return about("is partly down", outages, load);
  if (overtime) return about("is open for overtime", [overtime], load);
  return load[1] ? [holder.name, [["At", zone.moment(60 * Math.floor(time / 60))], load]] : null;
}

/** "2 × fitters" */
export const unitsOf = ({ name, count }) => (count > 1 ? `${count} × ${name}` : name);

function feedFacts({ nextIds, noWait, minWait, maxWait, transfer, broken }) {
  const tie = !noWait ? "" : broken ? ", no-wait broken" : ", with no wait";
  const limits = [minWait && `at least ${duration(minWait)}`, maxWait !== null && `at most ${duration(maxWait)}`];
  const wait = !noWait && limits.filter(Boolean).join(", ");
  return [
    ["Feeds", nextIds.length && some(nextIds) + tie, broken ? "bad" : ""],
    ["Wait after", wait && wait + (broken ? ", which is broken" : ""), broken ? "bad" : ""],
    ["Handed on", transfer && `in parts of ${+(100 * transfer).toPrecision(3)}%`],
  ];
}

function pieceFacts(operation) {
  const { pieces, good, scrap, load } = operation;
  const counts = [good && `${good.toLocaleString("en")} good`, scrap && `${scrap.toLocaleString("en")} scrap`];
  const others = load.filter((each) => each !== operation).map((each) => `${each.order.name} · ${each.id}`);
  return [
    ["Pieces", pieces !== 1 && [pieces.toLocaleString("en"), ...counts].filter(Boolean).join(", ")],
    ["Oven load", load.length && (others.length ? `with ${some(others)}` : "on its own")],
  ];
}

function some(names) {
  const rest = names.length - MOST_NAMES;
  return names.slice(0, MOST_NAMES).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

/** Since when it is paused and when its rest is planned, after the latest pauses that are over. */
export function pauseFacts({ paused, pauses, runs }, zone) {
  const over = paused ? pauses.slice(0, -1) : pauses;
  const earlier = over.length - MOST_PAUSES;
  return [
    ["Pauses", earlier > 0 && `${earlier} earlier`],
    ...over
      .slice(-MOST_PAUSES)
      .map(([from, until]) => ["Pause", `${duration(until - from)} from ${zone.moment(from)}`]),
    ["Paused since", paused && pauses.length && zone.moment(pauses.at(-1)[0]), "warning"],
    ["Rest planned", paused && pauses.length && zone.moment(runs.at(-1).start)],
  ];
}

function operationFacts(operation, state) {
  const { zone, forecasts } = state;
  const forecast = forecasts && operation.state === "dispatched";
  return [
    ["Machine", operation.machine],
    ...operation.holds.map((hold, index) => [
      index ? "" : "With",
      unitsOf(hold) +
        (hold.isSetup ? ", for its setup" : "") +
        (hold.since ? `, from ${zone.moment(hold.since)}` : "") +
        (hold.until ? `, until ${zone.moment(hold.until)}` : ""),
    ]),
    operation.paused ? ["State", "paused", "warning"] : ["State", isOnlyAssumed(operation, state) ? "probably running" : operation.state],
    ["Pinned", operation.pinned && "by the planner"],
    ["Promised", forecast && "its machine and turn; the times are forecasts"],
    ["Start", zone.moment(operation.start)],
    ...pauseFacts(operation, zone),
    ["End", `${zone.moment(operation.end)} (${duration(operation.end - operation.start)})`],
    ["Duration", operation.learned && `${duration(operation.learned)}, learned from the floor`],
    ["Setup", operation.setup && `${duration(operation.setup)} from ${zone.moment(operation.setupStart)}`],
    ...pieceFacts(operation),
    ["Job", operation.job],
    ["Family", operation.family],
    ["After", some(operation.after)],
    ...feedFacts(operation),
    ["Moved", operation.moved, "warning"],
    ...orderFacts(operation.order, zone),
  ];
}
