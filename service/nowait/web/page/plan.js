// A revision as linked objects: orders, their operations, and the machines that work them.

import { colourNumber } from "./palette.js";
import { seconds } from "./times.js";

const AT_RISK_BELOW = 0.9; // as in contract/advice.py

const natural = new Intl.Collator("en", { numeric: true }).compare;

export function readPlan(revision, calendars) {
  const orders = new Map(revision.orders.map((row) => [row.order, readOrder(row)]));
  const machines = new Map(calendars.machines.map((row) => [row[0], readMachine(row, calendars.closed)]));
  const operations = revision.operations
    .filter((row) => orders.has(row.order))
    .map((row) => readOperation(row, orders.get(row.order)));
  const find = (order, operation) => orders.get(order)?.operations.get(operation);
  const now = seconds(revision.time);
  let [first, last] = [now, now];
  for (const operation of operations.sort((a, b) => a.start - b.start || a.end - b.end)) {
    operation.order.operations.set(operation.id, operation);
    if (!machines.has(operation.machine))
      machines.set(operation.machine, readMachine([operation.machine, null, []]));
    operation.calendar = machines.get(operation.machine);
    operation.calendar.operations.push(operation);
    [first, last] = [Math.min(first, operation.start, operation.setupStart), Math.max(last, operation.end)];
  }
  for (const operation of operations) operation.next = operation.order.operations.get(operation.nextId);
  for (const row of revision.moved)
    Object.assign(find(row.order, row.operation) ?? {}, { moved: row.reason });
  for (const row of revision.broken_no_wait)
    Object.assign(find(row.order, row.operation) ?? {}, { broken: true });
  return {
    revision,
    now,
    frozenUntil: seconds(revision.frozen_until),
    first,
    last,
    orders,
    openOrders: [...orders.values()].filter((order) => !order.finished),
    hasOdds: [...orders.values()].some((order) => order.onTime !== null),
    operations,
    machines: [...machines.values()].sort((a, b) => natural(a.name, b.name)),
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
    blocked: row.blocked,
    finished: Boolean(row.finished),
    colour: colourNumber(row.order),
    operations: new Map(),
  };
}

function readMachine([name, pattern, outages], patterns) {
  return { name, closed: pattern === null ? [] : patterns[pattern], outages, operations: [] };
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
    nextId: row.next,
    next: null,
    noWait: Boolean(row.no_wait),
    job: row.job,
    family: row.family,
    learned: row.duration ?? null,
    setup: row.setup ?? 0,
    setupStart: seconds(row.setup ? row.setup_start : row.start),
    setupSpans: null,
    moved: null,
    broken: false,
    lane: null, // where the chart has put it
    track: 0,
  };
  for (let index = 0; index <= pauses.length; index++) {
    const waiting = operation.paused && index === pauses.length; // the rest, which only a report begins
    operation.runs.push({ operation, start: edges[2 * index], end: edges[2 * index + 1], waiting });
  }
  return operation;
}

export const covering = (spans, time) => spans.find(([from, until]) => from <= time && time < until);

/** A machine's times off shift or down that reach into a stretch of time, earliest first. */
export function closedWithin({ closed, outages }, start, end) {
  const within = ([from, until]) => until > start && from < end;
  return [...closed.filter(within), ...outages.filter(within)].sort((a, b) => a[0] - b[0]);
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

/** An outage with no stated end lasts until the machine is reported up. */
export const outagesNow = (machine, now) =>
  machine.outages.filter(([from, until, estimated]) => from <= now && (now < until || estimated));

export const outageNames = (machine, now) =>
  outagesNow(machine, now)
    .flatMap(([, , , name]) => name || [])
    .join(", ");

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
