// When a machine or a resource is open, how many units it has, and how many of them are in use.

const NO_PATTERN = { closed: [], holidays: [], overtime: [], levels: [] };

/** A machine or a resource, from its row in hours.py. A capacity of null is unlimited. */
export function readHours([name, pattern = null, outages = [], capacity = 1], patterns) {
  return {
    name,
    ...(pattern === null ? NO_PATTERN : patterns[pattern]),
    outages,
    capacity: capacity ?? Infinity,
    holds: [], // `{ operation, count, runs }` of the work that it gives units to
    load: null,
  };
}

export const covering = (spans, time) => spans.find(([from, until]) => from <= time && time < until);

const within = (spans, start, end) => spans.filter(([from, until]) => until > start && from < end);
const byStart = (a, b) => a[0] - b[0];

/** A machine's times off shift or down that reach into a stretch of time, earliest first. */
export const closedWithin = ({ closed, outages }, start, end) =>
  [...within(closed, start, end), ...within(outages, start, end)].sort(byStart);

/** An outage with no stated end lasts until it is reported over. */
export const outagesNow = ({ outages }, now) =>
  outages.filter(([from, until, estimated]) => from <= now && (now < until || estimated));

export const outageNames = (holder, now) =>
  outagesNow(holder, now)
    .flatMap(([, , , name]) => name || [])
    .join(", ");

/** Whether an outage takes only some of the units. */
export const isPartial = (holder, [from, , , , count]) =>
  Boolean(count) && count < Math.max(holder.capacity, covering(holder.levels, from)?.[2] ?? 0);

/** "down", "2 down" or nothing. */
export function downNow(holder, now) {
  const outages = outagesNow(holder, now);
  if (!outages.length) return "";
  const some = outages.every((outage) => isPartial(holder, outage));
  return some ? `${outages.reduce((sum, outage) => sum + outage[4], 0)} down` : "down";
}

export const hasUnits = ({ capacity, levels }) => capacity > 1 || levels.some((level) => level[2] > 1);

/** All time as `[from, until, capacity, used, down]`. Work that stands still for want of units holds none. */
export function loadOf(holder) {
  if (holder.load) return holder.load;
  const sums = { shut: 0, units: holder.capacity, out: 0 };
  const changes = [];
  const add = (from, until, sum, by) => changes.push([from, sum, by], [until, sum, -by]);
  for (const [from, until] of holder.closed) add(from, until, "shut", 1);
  for (const [from, until, units] of holder.levels) add(from, until, "units", units - holder.capacity);
  for (const [from, until, , , count] of holder.outages) add(from, until, "out", count || 2 ** 30);
  const loads = new Set(); // the members of an oven's load share their people
  for (const { runs, count, operation, isSetup } of holder.holds) {
    const key = operation.loadName && `${isSetup} ${operation.loadName}`;
    if (loads.has(key)) continue;
    if (key) loads.add(key);
    for (const { start, end } of runs) add(start, end, count, 1);
  }
  const held = new Map(); // how many operations hold each count
  const load = [];
  let since = -Infinity;
  for (const [time, sum, by] of [...changes.sort(byStart), [Infinity, "shut", 0]]) {
    if (time > since) {
      const capacity = sums.shut || sums.out >= 2 ** 30 ? 0 : Math.max(0, sums.units - sums.out);
      let used = 0;
      for (const [count, times] of held) if (count <= capacity) used += count * times;
      load.push([since, time, capacity, Math.min(used, capacity), sums.out > 0]);
    }
    since = time;
    if (sum in sums) sums[sum] += by;
    else held.set(sum, (held.get(sum) ?? 0) + by);
  }
  return (holder.load = load);
}

export function loadWithin(holder, start, end) {
  const load = loadOf(holder);
  const firstPast = (test) => {
    let [low, high] = [0, load.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      [low, high] = test(load[middle]) ? [low, middle] : [middle + 1, high];
    }
    return low;
  };
  return load.slice(
    firstPast(([, until]) => until > start),
    firstPast(([from]) => from >= end),
  );
}

/** "3 of 5 in use" */
export function inUse(holder, time) {
  const [[, , capacity, used]] = loadWithin(holder, time, time + 1);
  return capacity === Infinity ? `${used} in use` : `${used} of ${capacity} in use`;
}

/** When an operation stands still, as `[from, until, down]`: its machine is closed, or a resource that it needs. */
export function stoppages(operation) {
  if (operation.stoppages) return operation.stoppages;
  const { calendar, start, end, holds } = operation;
  const spans = closedWithin(calendar, start, end).map((span) => [span[0], span[1], span.length > 2]);
  for (const { resource, count, runs } of holds.filter((hold) => !hold.isSetup)) {
    for (const run of runs) {
      for (const [from, until, capacity, , down] of loadWithin(resource, run.start, run.end)) {
        if (capacity < count) spans.push([Math.max(from, run.start), Math.min(until, run.end), down]);
      }
    }
  }
  // Without overlaps, so that no part of a bar is veiled twice.
  const edges = [...new Set(spans.flatMap(([from, until]) => [from, until]))].sort((a, b) => a - b);
  const open = new Set();
  let next = 0;
  spans.sort(byStart);
  operation.stoppages = edges.slice(0, -1).flatMap((from, index) => {
    while (spans[next]?.[0] <= from) open.add(spans[next++]);
    for (const span of open) if (span[1] <= from) open.delete(span);
    return open.size ? [[from, edges[index + 1], [...open].some((span) => span[2])]] : [];
  });
  return operation.stoppages;
}
