// The card that appears beside the pointer.

import { byId, facts, make } from "./dom.js";
import { covering } from "./plan.js";
import { duration } from "./times.js";

const GAP = 14;

export function showDetails(found, pointer, zone) {
  const card = byId("details");
  const [title, entries] = (found && describe(found, zone)) || [];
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
  return order.tardiness ? [`${duration(order.tardiness)} late`, "bad"] : ["on time", "good"];
}

export function orderFacts(order, zone) {
  return [
    ["Due", zone.moment(order.due)],
    [order.finished ? "Finished" : "Complete", order.completion !== null && zone.moment(order.completion)],
    ["Order is", ...verdict(order)],
    ["Cause", order.blocked],
    ["Weight", order.weight !== 1 && `${order.weight}`],
  ];
}

function describe({ lane, time, operation }, zone) {
  if (operation) return [`${operation.order.name} · ${operation.id}`, operationFacts(operation, zone)];
  if (!lane) return null;
  if (time === undefined) {
    return [
      lane.name,
      lane.order ? orderFacts(lane.order, zone) : [["Operations", `${lane.operations.length}`]],
    ];
  }
  const outage = lane.machine && covering(lane.machine.outages, time);
  const [from, until, estimated] = outage ?? covering(lane.machine?.closed ?? [], time) ?? [];
  if (from === undefined) return null;
  const entries = [
    ["From", zone.moment(from)],
    ["Until", zone.moment(until) + (estimated ? " (estimated)" : "")],
  ];
  return [`${lane.name} is ${outage ? "down" : "off shift"}`, entries];
}

function operationFacts(operation, zone) {
  const tie = operation.broken ? ", no-wait broken" : operation.noWait ? ", with no wait" : "";
  return [
    ["Machine", operation.machine],
    ["State", operation.state],
    ["Start", zone.moment(operation.start)],
    ["End", `${zone.moment(operation.end)} (${duration(operation.end - operation.start)})`],
    ["Setup", operation.setup && `${duration(operation.setup)} from ${zone.moment(operation.setupStart)}`],
    ["Job", operation.job],
    ["Family", operation.family],
    ["Feeds", operation.nextId && operation.nextId + tie, operation.broken ? "bad" : ""],
    ["Moved", operation.moved, "warning"],
    ...orderFacts(operation.order, zone),
  ];
}
