// An order's critical chain on the chart: its own work outlined, and each wait as a band coloured by its cause.

import { barTop } from "./lanes.js";
import { seconds } from "./times.js";

const COLOURS = {
  work: "#3b7be0",
  queue: "#e8590c",
  closed: "#8793a5",
  setup: "#12a594",
  no_wait: "#a05ae0",
  frozen: "#4cc3f0",
  rework: "#a61e4d",
  resource: "#e64980",
  min_wait: "#5c940d",
  max_wait: "#7048e8",
  material: "#a9713d",
  after: "#0b7285",
  pin: "#495fd0",
  load: "#d9480f",
  buffer: "#74b816",
};
const OTHER_WAITS = "#c9a400";

export const partColour = (kind) => COLOURS[kind] ?? OTHER_WAITS;

/** The steps with their times and operations. None if the plan has moved on since the explanation was made. */
export function stepsOf(explanation, order) {
  let time = seconds(explanation.release);
  const steps = explanation.chain.map((step) => ({
    ...step,
    start: time,
    end: (time += step.seconds),
    operation: order.operations.get(step.operation),
  }));
  const holds = ({ kind, operation, machine, start, end }) =>
    operation?.machine === machine && (kind !== "work" || (operation.start <= start && end <= operation.end));
  return steps.every(holds) ? steps : [];
}

/** The operations of other orders that the chain waits behind. */
export function blockersOf(steps, plan) {
  const during = (step, runs) => runs.some((run) => run.start < step.end && step.start < run.end);
  const isInTheWay = (step, { machine, runs, holds }) =>
    step.kind === "queue"
      ? machine === step.machine && during(step, runs)
      : step.kind === "resource"
        ? holds.some((hold) => hold.name === step.resource && during(step, hold.runs))
        : step.kind === "after";
  const inTheWay = (step) =>
    [...(plan.orders.get(step.behind)?.operations.values() ?? [])].filter((each) => isInTheWay(step, each));
  return new Set(steps.flatMap(inTheWay));
}

export function paintChain(pen, { view, steps: all }) {
  const steps = all.filter((step) => step.operation.bar);
  const levelOf = ({ operation: { bar } }) => view.y(barTop(bar) + bar.lane.barHeight);
  const inSight = (step) => step.end >= view.from && step.start <= view.to;
  steps.forEach((step, index) => {
    if (!inSight(step)) return;
    const [x, y] = [view.nearX(step.start), levelOf(step)];
    if (steps[index - 1]?.end === step.start)
      pen.box(pen.palette.ink, x - 0.75, y, 1.5, levelOf(steps[index - 1]) - y);
    if (step.kind !== "work") pen.box(partColour(step.kind), x, y - 2.5, view.nearX(step.end) - x, 5);
  });
}
