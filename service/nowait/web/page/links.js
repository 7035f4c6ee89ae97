// The lines between bars: no-wait edges, waits, overlaps, and the whole routing of the chosen order.

import { barMiddle, barTop } from "./lanes.js";
import { AXIS_HEIGHT } from "./viewport.js";

const MOST_LINES = 120; // beyond this many in sight the lines would hide the plan, so only their ends are marked

export function paintLinks(pen, { view, plan, by, selected, steps }) {
  if (by === "resource" && !selected) return;
  const { palette } = pen;
  const edgesOf = (operations, test = () => true) =>
    operations.flatMap((operation) =>
      operation.feeds.flatMap((fed) => (test(operation, fed) && edgeInSight(view, operation, fed)) || []),
    );
  const shown = selected
    ? [...selected.operations.values()]
    : plan.operations.filter((each) => each.state !== "done" || each.feeds.some((fed) => fed.state !== "done"));
  if (selected) {
    const onChain = new Map(steps.slice(1).map((step, index) => [steps[index].operation, step.operation]));
    const loose = edgesOf(shown, (each, fed) => !each.noWait && !overlaps(each, fed) && onChain.get(each) !== fed);
    const edges = [...loose, ...shown.flatMap((operation) => awaitedEdges(view, plan, operation))];
    pen.stroke(palette.of(selected).solid, 1.25, (path) => edges.forEach((edge) => curve(path, edge)));
  }
  const tied = shown.filter((each) => each.noWait && (selected || each.state !== "done"));
  paintTies(pen, edgesOf(tied, (each, fed) => !isBroken(each, fed)), selected);
  paintOverlaps(pen, edgesOf(shown.filter((each) => each.transfer), overlaps), selected);
  paintWaits(pen, view, shown.filter((each) => each.bar && (each.minWait || each.maxWait)), selected);

  const broken = edgesOf(plan.operations.filter((operation) => operation.broken), isBroken);
  pen.stroke(palette.late, 2, (path) => broken.forEach((edge) => curve(path, edge)), [4, 3]);
  for (const { x, y, toX, toY } of broken) {
    pen.dot(palette.late, x, y, 4);
    pen.dot(palette.late, toX, toY, 4);
  }
}

const overlaps = (operation, fed) => Boolean(operation.transfer) && fed.start < operation.end;

/** A revision names only the feeder, which may have kept some of its edges. */
const isBroken = ({ broken, noWait, maxWait, end }, fed) =>
  broken && (noWait ? fed.start !== end : fed.start - end > maxWait);

function paintTies(pen, edges, selected) {
  const { palette, context } = pen;
  const few = selected || edges.length <= MOST_LINES;
  context.globalAlpha = selected ? 1 : 0.35;
  if (few) for (const { x, y, toY } of edges) pen.box(palette.ink, Math.round(x) - 1, y, 1, toY - y);
  context.globalAlpha = selected ? 1 : 0.8;
  for (const { x, y, toY, roomy } of edges) {
    if (roomy) for (const end of [y, toY]) pen.dot(palette.ink, Math.round(x) - 0.5, end, few ? 2.5 : 1.5);
  }
  context.globalAlpha = 1;
}

/** From inside the feeder, at the moment when what it feeds starts on the first parts. */
function paintOverlaps(pen, middles, selected) {
  const { palette, context } = pen;
  const edges = middles.map((edge) => {
    const sign = Math.sign(edge.toY - edge.y) || 1;
    return { ...edge, y: edge.y + sign * edge.half, toY: edge.toY - sign * edge.toHalf };
  });
  context.globalAlpha = selected ? 1 : 0.45;
  const trace = (path) =>
    edges.forEach(({ toX, y, toY }) => {
      path.moveTo(Math.round(toX) + 0.5, y);
      path.lineTo(Math.round(toX) + 0.5, toY);
    });
  if (selected || edges.length <= MOST_LINES) pen.stroke(palette.ink, 1, trace, [3, 2]);
  context.globalAlpha = selected ? 1 : 0.8;
  for (const { toX, y, toY, roomy } of edges) {
    if (roomy) for (const end of [y, toY]) pen.diamond(palette.ink, Math.round(toX) + 0.5, end, 3.5);
  }
  context.globalAlpha = 1;
}

/** The least wait is dotted and the most a bracket. They run under the bars, as the machine is free meanwhile. */
function paintWaits(pen, view, operations, selected) {
  for (const { bar, end, minWait, maxWait } of operations) {
    const { lane } = bar;
    if (lane.barHeight < 8 || end > view.to || end + Math.max(minWait, maxWait) < view.from) continue;
    const y = Math.round(view.y(barTop(bar) + lane.barHeight + 2));
    if (y < AXIS_HEIGHT || y > view.height) continue;
    const [x, least, most] = [end, end + minWait, end + maxWait].map((time) => Math.round(view.nearX(time)));
    const line = (from, to) => (path) => [from, to].forEach((each) => path.lineTo(each, y));
    if (minWait) {
      pen.stroke(pen.palette.wait, 2, line(x, least), [2, 2]);
      for (const each of [x, least]) pen.box(pen.palette.wait, each - 1, y - 4, 2, 7);
    }
    if (maxWait && (selected || lane.order)) {
      pen.box(pen.palette.wait, least, y - 0.5, most - least, 1);
      const bracket = [[-3, -5], [0, -5], [0, 5], [-3, 5]];
      pen.stroke(pen.palette.wait, 1.5, (path) => bracket.forEach(([dx, dy]) => path.lineTo(most + dx, y + dy)));
    }
  }
}

/** From the last operation of each order that this one waits for. */
function awaitedEdges(view, plan, operation) {
  return operation.after.flatMap((name) => {
    const operations = [...(plan.orders.get(name)?.operations.values() ?? [])];
    const last = operations.reduce((latest, each) => (each.end >= latest.end ? each : latest), operations[0]);
    return (last && last.end <= operation.start && edgeInSight(view, last, operation)) || [];
  });
}

function edgeInSight(view, operation, fed) {
  if (!operation.bar || !fed.bar) return null;
  if (Math.max(operation.end, fed.start) < view.from || Math.min(operation.end, fed.start) > view.to) return null;
  const [y, toY] = [view.y(barMiddle(operation.bar)), view.y(barMiddle(fed.bar))];
  if (Math.max(y, toY) < AXIS_HEIGHT || Math.min(y, toY) > view.height) return null;
  return {
    x: view.nearX(operation.end),
    y,
    toX: view.nearX(fed.start),
    toY,
    half: operation.bar.lane.barHeight / 2,
    toHalf: fed.bar.lane.barHeight / 2,
    roomy: operation.bar.lane.barHeight >= 8,
  };
}

function curve(path, { x, y, toX, toY }) {
  const reach = Math.max(3, Math.min(60, (toX - x) / 2));
  path.moveTo(x, y);
  path.bezierCurveTo(x + reach, y, toX - reach, toY, toX, toY);
}
