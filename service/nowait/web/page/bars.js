// Operations as bars, with their setups, labels and marks, and each order's due date.

import { covering, stoppages } from "./hours.js";
import { barTop } from "./lanes.js";
import { setupSpans } from "./plan.js";

const DIMMED = 0.16;
const IN_THE_WAY = 0.6;

export function paintBars(pen, scene) {
  const { view, selected, blockers } = scene;
  for (const lane of scene.visible) {
    const roomy = lane.barHeight >= 12;
    const [labelled, pins] = [[], []];
    if (lane.order) paintDue(pen, view, lane);
    for (const place of lane.bars) {
      const { operation, count } = place;
      if (operation.end < view.from || Math.min(operation.start, operation.setupStart) > view.to) continue;
      const opacity =
        !selected || operation.order === selected ? 1 : blockers.has(operation) ? IN_THE_WAY : DIMMED;
      const y = roomy ? Math.round(view.y(barTop(place))) : view.y(barTop(place));
      const height = lane.barHeight;
      pen.context.globalAlpha = opacity;
      if (operation.setup && lane.machine) paintSetup(pen, view, operation, y + height * 0.2, height * 0.6);
      for (const run of place.runs) {
        const x = view.nearX(run.start);
        const length = view.nearX(run.end) - x;
        const width = Math.max(1, length > 3 ? length - 1 : length);
        const bar = { operation, run, count, opacity, x, y, width, height };
        paintBar(pen, scene, bar, roomy && length > 8 ? 3 : 0);
        if (roomy && length > 22) labelled.push(bar);
      }
      if (place.runs.length > 1) paintPauses(pen, view, place, y);
      const left = view.nearX(place.runs[0].start);
      if (operation.moved) pen.arrowhead(pen.palette.warning, left + 1, y, roomy ? 7 : 4);
      if (operation.pinned) pins.push([left + (operation.moved ? 14 : 0), y, roomy ? 1 : 0.6, opacity]);
    }
    paintLabels(pen, scene, lane, labelled);
    for (const [x, y, size, opacity] of pins) {
      pen.context.globalAlpha = opacity;
      pen.pin(x, y, size);
    }
    pen.context.globalAlpha = 1;
  }
}

const isSolid = ({ operation: { state }, waiting }) => !waiting && (state === "dispatched" || state === "running");

const isRunning = (run) => run.operation.state === "running" && !run.waiting && run === run.operation.runs.at(-1);

/** The room that the sign of paused or running work takes at the left. */
const signWidth = ({ run, width, height }) => ((run.waiting || isRunning(run)) && width >= 15 && height >= 12 ? 11 : 0);

function paintBar(pen, { view, chain, hovered }, bar, radius) {
  const { operation, run, x, y, width, height } = bar;
  const { palette } = pen;
  const { order } = operation;
  const shades = palette.of(order);
  const fill = operation.state === "done" ? palette.done : isSolid(run) ? shades.solid : shades.soft;
  pen.box(fill, x, y, width, height, radius);
  if (radius) paintVeils(pen, view, run, y, height);
  if (isRunning(run)) paintRunning(pen, view, bar, shades.onSolid, radius);
  else if (signWidth(bar)) for (const left of [4, 9]) pen.box(palette.ink, x + left, y + height / 2 - 4.5, 3, 9);
  if (run.end > order.due) {
    const from = Math.max(x, view.nearX(order.due));
    const thickness = Math.min(3, height / 3);
    if (from < x + width) pen.box(palette.late, from, y + height - thickness, x + width - from, thickness);
  }
  if (operation === hovered || chain.has(operation)) {
    pen.stroke(palette.ink, radius ? 2 : 1, (path) => path.roundRect(x, y, width, height, radius));
  }
}

/** A dark rim, and a sign that stays in sight. */
function paintRunning(pen, view, bar, colour, radius) {
  const { x, y, width, height } = bar;
  pen.box(pen.palette.ink, x, y, width, Math.min(3, height / 3), radius && [radius, radius, 0, 0]);
  const [left, middle] = [Math.max(x, view.left) + 4, y + height / 2 + 1];
  if (!signWidth(bar) || left + 8 > x + width) return;
  pen.stroke(colour, 1, (path) => [[0, -4], [7, 0], [0, 4]].forEach(([dx, dy]) => path.lineTo(left + dx, middle + dy)));
  pen.context.fillStyle = colour;
  pen.context.fill();
}

/** On a machine's row the line arches over the pause, since other work may fill it. */
function paintPauses(pen, view, { operation: { pauses, order, state }, lane }, y) {
  const colour = state === "done" ? pen.palette.muted : pen.palette.of(order).solid;
  const level = lane.machine ? y - Math.min(4, lane.inset - 1) : y + lane.barHeight / 2;
  pen.stroke(colour, 1.5, (path) => {
    for (const [from, until] of pauses) {
      const [left, right] = [view.nearX(from) - 4, view.nearX(until) + 3];
      path.moveTo(left, Math.max(level, y));
      path.lineTo(left, level);
      path.lineTo(right, level);
      path.lineTo(right, Math.max(level, y));
    }
  });
}

/** Work stands still while its machine or a resource that it needs is closed, so the bar is veiled there. */
function paintVeils(pen, view, { operation, start, end }, y, height) {
  for (const [from, until, down] of stoppages(operation)) {
    const x = view.nearX(Math.max(from, start));
    const width = view.nearX(Math.min(until, end)) - x;
    if (width <= 0) continue;
    pen.box(`${pen.palette.card}a8`, x, y, width, height);
    if (down) pen.box(pen.palette.downHatch, x, y, width, height);
  }
}

function paintSetup(pen, view, operation, y, height) {
  for (const [from, until] of setupSpans(operation)) {
    const x = view.nearX(from);
    const width = view.nearX(until) - x;
    if (width >= 0.5) pen.box(pen.palette.done, x, y, width, height);
    if (width > 2) pen.box(pen.palette.setupHatch, x, y, width, height);
  }
}

function paintLabels(pen, { view }, lane, bars) {
  const { palette } = pen;
  const twoLines = lane.barHeight >= 30;
  const write = (wording, shift) => {
    for (const bar of bars) {
      const { run, opacity, x, y, width, height } = bar;
      const from = Math.max(x, view.left) + signWidth(bar) + 4;
      pen.context.globalAlpha = opacity;
      pen.text(
        labelColour(palette, run, view.timeAt(from + 20)),
        wording(bar, x + width - from - 2),
        from,
        y + height / 2 + shift,
      );
    }
  };
  if (!bars.length) return;
  const title = (operation) => (lane.holder ? (operation.order.rushed ? "! " : "") + operation.order.name : operation.machine);
  const detail = (operation) => (lane.resource ? operation.machine : operation.id);
  const titled = new Set();
  pen.font(11, 500);
  write(
    (bar, room) => {
      const { operation, count } = bar;
      const units = count > 1 ? `${count} × ` : "";
      const both = `${units}${title(operation)} · ${detail(operation)}`;
      const name = shortName(pen, title(operation), room - pen.width(units), lane.holder);
      if (name) titled.add(bar);
      return !twoLines && pen.width(both) <= room ? both : name && units + name;
    },
    twoLines ? -7 : 0,
  );
  if (!twoLines) return;
  pen.font(10);
  write((bar, room) => (titled.has(bar) ? pen.fitted(detail(bar.operation), room, 8) : ""), 7);
}

function labelColour(palette, run, time) {
  const { operation } = run;
  if (operation.state === "done") return palette.muted;
  const onSolid = isSolid(run) && !covering(stoppages(operation), time);
  return onSolid ? palette.of(operation.order).onSolid : palette.ink;
}

/** On the floor an order such as SO-1041 goes by its number, so that serves where the whole name does not fit. */
function shortName(pen, name, room, isOrder) {
  if (pen.width(name) <= room) return name;
  const number = isOrder && name.match(/\d{2,}$/)?.[0];
  return number && pen.width(number) <= room ? number : pen.fitted(name, room, 6);
}

function paintDue(pen, view, lane) {
  const { palette } = pen;
  const { order } = lane;
  const [x, top] = [view.nearX(order.due), view.y(lane.top)];
  const colour = order.tardiness || order.blocked ? palette.late : order.atRisk ? palette.warning : palette.good;
  if (order.tardiness) pen.box(palette.down, x, top, view.nearX(order.completion) - x, lane.height - 1);
  pen.box(colour, x - 1, top, 2, lane.height - 1);
  if (lane.height < 18) return;
  pen.box(colour, x, top, 6, 5);
  if (order.blocked && !lane.bars.length) {
    pen.font(12);
    pen.text(palette.late, `Blocked: ${order.blocked}`, view.left + 10, top + lane.height / 2);
  }
}
