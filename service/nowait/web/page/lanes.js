// The rows of the chart: one for each machine, or one for each order with its parallel work in tracks.

import { clamp } from "./dom.js";

const MACHINE_HEIGHTS = [24, 68];
const TRACK_HEIGHTS = [18, 30];

/** Also tells each operation its lane and track. `squeezed` makes all rows fit the height, however thin. */
export function layOut(plan, by, height, squeezed) {
  const lanes = by === "machine" ? plan.machines.map(machineLane) : sortedOrders(plan).map(orderLane);
  const margin = by === "machine" ? 0 : 0.6; // in tracks
  const [least, most] = by === "machine" ? MACHINE_HEIGHTS : TRACK_HEIGHTS;
  const tracks = lanes.reduce((sum, lane) => sum + lane.tracks + margin, 0);
  const pitch = clamp(height / tracks, squeezed ? 0 : least, most);
  let top = 0;
  for (const lane of lanes) {
    const barHeight = pitch * (by === "machine" && pitch > 8 ? 0.7 : 0.86);
    const inset = (pitch * margin + pitch - barHeight) / 2;
    Object.assign(lane, { top, height: pitch * (lane.tracks + margin), pitch, barHeight, inset });
    for (const operation of lane.operations) operation.lane = lane;
    top += lane.height;
  }
  return lanes;
}

export const barTop = (operation) =>
  operation.lane.top + operation.lane.inset + operation.track * operation.lane.pitch;
export const barMiddle = (operation) => barTop(operation) + operation.lane.barHeight / 2;

function sortedOrders(plan) {
  return [...plan.orders.values()].sort((a, b) => a.finished - b.finished || a.due - b.due);
}

function machineLane(machine) {
  for (const operation of machine.operations) operation.track = 0;
  return { name: machine.name, machine, operations: machine.operations, tracks: 1 };
}

/** An operation stays in the track of one that feeds it where it can, so that a chain reads as a line. */
function orderLane(order) {
  const operations = [...order.operations.values()];
  const [ends, fedFrom] = [[], new Map()];
  for (const operation of operations) {
    const wished = fedFrom.get(operation);
    const free = ends[wished] <= operation.start ? wished : ends.findIndex((end) => end <= operation.start);
    operation.track = free < 0 ? ends.length : free;
    ends[operation.track] = operation.end;
    if (operation.noWait || !fedFrom.has(operation.next)) fedFrom.set(operation.next, operation.track);
  }
  return { name: order.name, order, operations, tracks: Math.max(1, ends.length) };
}
