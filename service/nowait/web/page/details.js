// The card that appears beside the pointer.

import { byId, facts, make } from "./dom.js";
import { chance } from "./odds.js";
import { covering } from "./plan.js";
import { duration } from "./times.js";

const GAP = 14;
const MOST_PAUSES = 3;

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
  if (order.atRisk) return ["at risk", "warning"];
  return order.tardiness ? [`${duration(order.tardiness)} late`, "bad"] : ["on time", "good"];
}

export function orderFacts(order, zone) {
  return [
    ["Due", zone.moment(order.due)],
    [order.finished ? "Finished" : "Complete", order.completion !== null && zone.moment(order.completion)],
    ["9 in 10 by", order.p90 && zone.moment(order.p90)],
    ["Order is", ...verdict(order)],
    ["Chance", order.onTime !== null && `${chance(order)} to be on time`, order.atRisk ? "warning" : ""],
    ["Cause", order.blocked],
    ["Weight", order.weight !== 1 && `${order.weight}`],
  ];
}

function describe({ lane, time, operation }, state) {
  const { zone } = state;
  if (operation) return [`${operation.order.name} · ${operation.id}`, operationFacts(operation, state)];
  if (!lane) return null;
  if (time === undefined) {
    return [
      lane.name,
      lane.order ? orderFacts(lane.order, zone) : [["Operations", `${lane.operations.length}`]],
    ];
  }
  if (!lane.machine) return null;
  const outages = lane.machine.outages.filter((outage) => covering([outage], time));
  const spans = outages.length ? outages : [covering(lane.machine.closed, time)].filter(Boolean);
  const entries = spans.flatMap(([from, until, estimated, name]) => [
    ["Outage", name],
    ["From", zone.moment(from)],
    ["Until", zone.moment(until) + (estimated ? " (estimated)" : "")],
  ]);
  return spans.length ? [`${lane.name} is ${outages.length ? "down" : "off shift"}`, entries] : null;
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

function operationFacts(operation, { zone, forecasts }) {
  const forecast = forecasts && operation.state === "dispatched";
  const tie = operation.broken ? ", no-wait broken" : operation.noWait ? ", with no wait" : "";
  return [
    ["Machine", operation.machine],
    operation.paused ? ["State", "paused", "warning"] : ["State", operation.state],
    ["Promised", forecast && "its machine and turn; the times are forecasts"],
    ["Start", zone.moment(operation.start)],
    ...pauseFacts(operation, zone),
    ["End", `${zone.moment(operation.end)} (${duration(operation.end - operation.start)})`],
    ["Duration", operation.learned && `${duration(operation.learned)}, learned from the floor`],
    ["Setup", operation.setup && `${duration(operation.setup)} from ${zone.moment(operation.setupStart)}`],
    ["Job", operation.job],
    ["Family", operation.family],
    ["Feeds", operation.nextId && operation.nextId + tie, operation.broken ? "bad" : ""],
    ["Moved", operation.moved, "warning"],
    ...orderFacts(operation.order, zone),
  ];
}
