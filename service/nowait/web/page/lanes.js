// The rows of the chart: one for each machine, resource or order. Work that goes on side by side lies in tracks.
//
// A lane has `bars`, each `{ operation, runs, count, lane, track }`. An operation has a bar for each resource that
// it holds, so in that view it may have none or several. `operation.bar` is the topmost, which lines join.

import { clamp } from "./dom.js";
import { hasUnits } from "./hours.js";

const ROW_HEIGHTS = [24, 68];
const TRACK_HEIGHTS = [18, 30];
// The next four are in rows.
const SHARED_TRACK = 0.7;
const THINNEST_TRACK = 0.15;
const TALLEST_LANE = 6;
const LOAD_STRIP = 0.5;

/** `squeezed` makes all rows fit the height, however thin. */
export function layOut(plan, by, height, squeezed) {
  const lanes =
    by === "order"
      ? sortedOrders(plan).map(orderLane)
      : plan[`${by}s`].map((holder) => holderLane(holder, by));
  const [least, most] = by === "order" ? TRACK_HEIGHTS : ROW_HEIGHTS;
  const rows = lanes.reduce((sum, lane) => sum + lane.rows + lane.spare, 0);
  const row = clamp(height / rows, squeezed ? 0 : least, most);
  for (const operation of plan.operations) operation.bar = null;
  let top = 0;
  for (const lane of lanes) {
    const pitch = (row * lane.rows) / lane.tracks;
    const barHeight = pitch * (by !== "order" && lane.tracks === 1 && pitch > 8 ? 0.7 : 0.86);
    const margin = (by === "order" ? 0.6 : lane.tracks > 1 ? 0.2 : 0) * row;
    const inset = (margin + pitch - barHeight) / 2;
    const stripHeight = lane.spare * row - margin;
    Object.assign(lane, { top, height: row * (lane.rows + lane.spare), pitch, barHeight, inset, stripHeight });
    for (const bar of lane.bars) bar.operation.bar ??= bar;
    top += lane.height;
  }
  return lanes;
}

export const barTop = ({ lane, track }) => lane.top + lane.inset + track * lane.pitch;
export const barMiddle = (bar) => barTop(bar) + bar.lane.barHeight / 2;

function sortedOrders(plan) {
  return [...plan.orders.values()].sort((a, b) => a.finished - b.finished || a.due - b.due);
}

/** `lane.holder` is the machine or resource, which is also `lane.machine` or `lane.resource`. */
function holderLane(holder, by) {
  const lane = { name: holder.name, holder, [by]: holder };
  const takesTurns = by === "machine" && holder.capacity === 1 && !holder.holds.some((each) => each.operation.load.length);
  const ends = [];
  lane.bars = holder.holds
    .filter(({ runs }) => runs.length)
    .map(({ operation, runs, count }) => ({ operation, runs, count, lane, track: 0 }));
  if (!takesTurns) {
    lane.bars.sort((a, b) => a.runs[0].start - b.runs[0].start);
    for (const bar of lane.bars) bar.track = takeTrack(ends, bar.runs[0].start, bar.runs.at(-1).end);
  }
  const tracks = Math.max(1, ends.length);
  const rows = tracks > 1 ? Math.max(Math.min(tracks * SHARED_TRACK, TALLEST_LANE), tracks * THINNEST_TRACK) : 1;
  const showsLoad = hasUnits(holder) && holder.capacity < Infinity;
  return Object.assign(lane, { tracks, rows, showsLoad, spare: (tracks > 1 ? 0.2 : 0) + showsLoad * LOAD_STRIP });
}

/** An operation stays in the track of one that feeds it where it can, so that a chain reads as a line. */
function orderLane(order) {
  const lane = { name: order.name, order };
  const [ends, fedFrom] = [[], new Map()];
  lane.bars = [...order.operations.values()].map((operation) => {
    const track = takeTrack(ends, operation.start, operation.end, fedFrom.get(operation));
    for (const fed of operation.feeds) if (operation.noWait || !fedFrom.has(fed)) fedFrom.set(fed, track);
    return { operation, runs: operation.runs, count: 1, lane, track };
  });
  const tracks = Math.max(1, ends.length);
  return Object.assign(lane, { tracks, rows: tracks, spare: 0.6 });
}

function takeTrack(ends, start, end, wished) {
  const free = ends[wished] <= start ? wished : ends.findIndex((each) => each <= start);
  const track = free < 0 ? ends.length : free;
  ends[track] = end;
  return track;
}
