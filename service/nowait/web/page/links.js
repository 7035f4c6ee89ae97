// The lines between bars: no-wait edges, and the whole tree of the chosen order.

import { barMiddle } from "./lanes.js";
import { AXIS_HEIGHT } from "./viewport.js";

const MOST_LINES = 120; // beyond this many in sight the lines would hide the plan, so only their ends are marked

export function paintLinks(pen, { view, plan, selected, chain }) {
  const { palette, context } = pen;
  const edgesOf = (operations) => operations.map((operation) => edgeInSight(view, operation)).filter(Boolean);
  const shown = selected ? [...selected.operations.values()] : plan.operations;
  if (selected) {
    const loose = edgesOf(
      shown.filter((operation) => operation.next && !operation.noWait && !chain.has(operation)),
    );
    pen.stroke(palette.of(selected).solid, 1.25, (path) => loose.forEach((edge) => curve(path, edge)));
  }

  const tied = edgesOf(
    shown.filter((each) => each.noWait && each.next && !each.broken && (selected || each.state !== "done")),
  );
  const few = selected || tied.length <= MOST_LINES;
  context.globalAlpha = selected ? 1 : 0.35;
  if (few) for (const { x, y, toY } of tied) pen.box(palette.ink, Math.round(x) - 1, y, 1, toY - y);
  context.globalAlpha = selected ? 1 : 0.8;
  for (const { x, y, toY, roomy } of tied) {
    if (roomy) for (const end of [y, toY]) pen.dot(palette.ink, Math.round(x) - 0.5, end, few ? 2.5 : 1.5);
  }
  context.globalAlpha = 1;

  const broken = edgesOf(plan.operations.filter((operation) => operation.broken && operation.next));
  pen.stroke(palette.late, 2, (path) => broken.forEach((edge) => curve(path, edge)), [4, 3]);
  for (const { x, y, toX, toY } of broken) {
    pen.dot(palette.late, x, y, 4);
    pen.dot(palette.late, toX, toY, 4);
  }
}

function edgeInSight(view, operation) {
  const { next } = operation;
  if (Math.max(operation.end, next.start) < view.from || Math.min(operation.end, next.start) > view.to)
    return null;
  const [y, toY] = [view.y(barMiddle(operation)), view.y(barMiddle(next))];
  if (Math.max(y, toY) < AXIS_HEIGHT || Math.min(y, toY) > view.height) return null;
  return {
    x: view.nearX(operation.end),
    y,
    toX: view.nearX(next.start),
    toY,
    roomy: operation.lane.barHeight >= 8,
  };
}

function curve(path, { x, y, toX, toY }) {
  const reach = Math.max(3, Math.min(60, (toX - x) / 2));
  path.moveTo(x, y);
  path.bezierCurveTo(x + reach, y, toX - reach, toY, toX, toY);
}
