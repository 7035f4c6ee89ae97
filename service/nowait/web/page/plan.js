// A revision as linked objects: orders, their operations, and the machines and resources that work them.

import { closedWithin, readHours } from "./hours.js";
import { colourNumber } from "./palette.js";
import { seconds } from "./times.js";

const AT_RISK_BELOW = 0.9; // as in contract/advice.py

export const natural = new Intl.Collator("en", { numeric: true }).compare;

export function readPlan(revision, calendars) {
  const orders = new Map(revision.orders.map((row) => [row.order, readOrder(row)]));
  const [machines, resources] = [calendars.machines, calendars.resources].map(
    (rows) => new Map(rows.map((row) => [row[0], readHours(row, calendars.patterns)])),
  );
  const named = (holders, name) => holders.get(name) ?? holders.set(name, readHours([name])).get(name);
  const byName = (holders) => [...holders.values()].sort((a, b) => natural(a.name, b.name));
  const operations = revision.operations
    .filter((row) => orders.has(row.order))
    .map((row) => readOperation(row, orders.get(row.order)));
  const find = (order, operation) => orders.get(order)?.operations.get(operation);
  const now = seconds(revision.time);
  let [first, last] = [now, now];
  for (const operation of operations.sort((a, b) => a.start - b.start || a.end - b.end)) {
    operation.order.operations.set(operation.id, operation);
    operation.calendar = named(machines, operation.machine);
    operation.calendar.holds.push({ operation, count: 1, runs: operation.runs });
    if (operation.setters.length) operation.holds.push(...setupHolds(operation));
    for (const hold of operation.holds) (hold.resource = named(resources, hold.name)).holds.push(hold);
    [first, last] = [Math.min(first, operation.start, operation.setupStart), Math.max(last, operation.end)];
  }
  for (const operation of operations)
    operation.feeds = operation.nextIds.flatMap((id) => operation.order.operations.get(id) ?? []);
  const loads = Map.groupBy(operations, (each) => each.loadName);
  for (const operation of operations) operation.load = operation.loadName ? loads.get(operation.loadName) : [];
  for (const row of revision.moved)
    Object.assign(find(row.order, row.operation) ?? {}, { moved: row.reason });
  for (const row of revision.broken_no_wait)
    Object.assign(find(row.order, row.operation) ?? {}, { broken: true });
  for (const [name, entries] of Object.entries(revision.queues ?? {}))
    named(machines, name).queue = entries.flatMap(([order, operation]) => find(order, operation) ?? []);
  return {
    revision,
    now,
    frozenUntil: seconds(revision.frozen_until),
    first,
    last,
    orders,
    openOrders: [...orders.values()].filter((order) => !order.finished),
    hasOdds: [...orders.values()].some((order) => order.onTime !== null),
    hasQueues: Boolean(revision.queues),
    operations,
    machines: byName(machines),
    resources: byName(resources),
    find,
  };
}

function readOrder(row) {
  const [due, completion] = [seconds(row.due), seconds(row.completion)];
  return {
    name: row.order,
    due,
    completion,
    tardiness: completion === null ? 0 : Math.max(0, completion - due),
    onTime: row.on_time ?? null,
    // Up to the minute, since the seconds of a forecast mean nothing.
    p90: row.completion_p90 ? 60 * Math.ceil(seconds(row.completion_p90) / 60) : null,
    atRisk: completion <= due && row.on_time < AT_RISK_BELOW,
    weight: row.weight ?? 1,
    quantity: row.quantity ?? 1,
    blocked: row.blocked,
    unconfirmed: Boolean(row.unconfirmed),
    rushed: Boolean(row.rushed),
    finished: Boolean(row.finished),
    colour: colourNumber(row.order),
    operations: new Map(),
  };
}

function readOperation(row, order) {
  const pauses = (row.pauses ?? []).map((pause) => [seconds(pause.from), seconds(pause.until)]);
  const edges = [seconds(row.start), ...pauses.flat(), seconds(row.end)];
  const operation = {
    order,
    id: row.operation,
    machine: row.machine,
    calendar: null,
    start: edges[0],
    end: edges.at(-1),
    state: row.state,
    paused: Boolean(row.paused),
    pauses,
    runs: [], // its stretches of work, between the pauses
    nextIds: [...new Set([row.next ?? []].flat())],
    feeds: [],
    noWait: Boolean(row.no_wait),
    minWait: row.min_wait ?? 0,
    maxWait: row.max_wait ?? null,
    transfer: row.transfer < 1 ? row.transfer : null,
    after: row.after ?? [],
    pinned: Boolean(row.pinned),
    holds: [],
    stoppages: null,
    job: row.job,
    family: row.family,
    learned: row.duration ?? null,
    setup: row.setup ?? 0,
    setupStart: seconds(row.setup ? row.setup_start : row.start),
    setupSpans: null,
    setters: Object.entries(row.setup_resources ?? {}).map(([name, count]) => ({ name, count })),
    loadName: row.load,
    load: [], // all the members of its oven's load
    pieces: row.pieces ?? 1,
    good: row.good ?? 0,
    scrap: row.scrap ?? 0,
    moved: null,
    broken: false,
    bar: null, // where the chart has put it
  };
  for (let index = 0; index <= pauses.length; index++) {
    const waiting = operation.paused && index === pauses.length; // the rest, which only a report begins
    operation.runs.push({ operation, start: edges[2 * index], end: edges[2 * index + 1], waiting });
  }
  operation.holds = readHolds(operation, row);
  return operation;
}

/** After a pause the row names the resources of the rest, so only the last run is known to hold them. */
function readHolds(operation, row) {
  const last = operation.runs.at(-1);
  return (row.duties ?? dutiesIn(row)).map(([name, count, since, until]) => {
    const run = { ...last, start: Math.max(last.start, since ?? 0), end: until ?? last.end };
    return { operation, name, resource: null, count, since, until, runs: run.start < run.end ? [run] : [] };
  });
}

/** So that a setter's row shows the setups. */
function setupHolds(operation) {
  const [start, end] = [operation.setupStart, setupSpans(operation).at(-1)?.[1] ?? operation.start];
  const runs = [{ operation, start, end, waiting: false }];
  return operation.setters.map((each) => ({ ...each, operation, resource: null, isSetup: true, runs }));
}

/** Each resource with its units, since when and until when. Null stands for the row's start or end. */
function dutiesIn({ resources = {}, resources_until: freed = {}, handovers = [] }) {
  const freedAt = (name) => (Object.hasOwn(freed, name) ? seconds(freed[name]) : null);
  const duties = [];
  let held = Object.entries(resources).map((entry) => [...entry, null]);
  for (const handover of handovers) {
    const [time, crew] = [seconds(handover.time), new Map(Object.entries(handover.resources))];
    const stays = ([name, count]) => crew.get(name) === count;
    for (const duty of held.filter((each) => !stays(each)))
      duties.push([...duty, Math.min(time, freedAt(duty[0]) ?? time)]);
    held = held.filter(stays);
    for (const [name, count] of crew) if (!held.some(([other]) => other === name)) held.push([name, count, time]);
  }
  return [...duties, ...held.map((duty) => [...duty, freedAt(duty[0])])];
}

/** A setup takes open time only, so a night or an outage may cut it into several spans. */
export function setupSpans(operation) {
  if (operation.setupSpans) return operation.setupSpans;
  const { calendar, runs } = operation;
  const { start } = runs.find((run) => run.start >= operation.setupStart) ?? operation;
  const spans = [];
  let [time, left] = [operation.setupStart, operation.setup];
  for (const [from, until] of [...closedWithin(calendar, time, start), [start, start]]) {
    const length = Math.min(left, from - time);
    if (length > 0) spans.push([time, time + length]);
    [time, left] = [Math.max(time, until), left - Math.max(0, length)];
  }
  return (operation.setupSpans = spans);
}

/** Blocked orders first, then the latest, then those most at risk, then by due date. */
export function byUrgency(a, b) {
  return (
    Boolean(b.blocked) - Boolean(a.blocked) ||
    b.tardiness - a.tardiness ||
    (a.atRisk ? a.onTime : 1) - (b.atRisk ? b.onTime : 1) ||
    a.due - b.due ||
    natural(a.name, b.name)
  );
}
