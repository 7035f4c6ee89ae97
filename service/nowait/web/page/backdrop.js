// What lies behind and around the bars: the time axis, closed time, the frozen window and the rows' names.

import { downNow, hasUnits, inUse, isPartial, outageNames } from "./hours.js";
import { chance } from "./odds.js";
import { DAY, HOUR, duration } from "./times.js";
import { AXIS_HEIGHT } from "./viewport.js";

const MONTH = 30 * DAY;
const STEPS = [
  ...[10, 30, 60, 300, 900, 1800, HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 7 * DAY].map(
    (seconds) => ({ seconds }),
  ),
  ...[1, 3, 12].map((months) => ({ months })),
];

/** The two rows of the axis, each as its ticks and their wording. */
export function axisOf({ view, zone }) {
  const fits = ({ seconds, months }) => (seconds ?? months * MONTH) * view.scale >= (seconds >= 60 ? 46 : 66);
  const step = STEPS.find(fits) ?? STEPS.at(-1);
  const row = (each, label) => ({ ticks: zone.ticks(view.from, view.to, each), label });
  if (step.seconds < DAY) {
    return [
      row({ seconds: DAY }, (time) => zone.day(time)),
      row(step, (time) => zone.clock(time, step.seconds < 60)),
    ];
  }
  const roomy = step.seconds === DAY && DAY * view.scale > 80;
  const dates = row(step, (time) => (roomy ? zone.day(time) : zone.date(time)));
  return [
    step.months
      ? row({ months: 12 }, (time) => zone.year(time))
      : row({ months: 1 }, (time) => zone.month(time)),
    dates,
  ];
}

export function paintGround(pen, { view, visible, now, plan }, [coarse, fine]) {
  const { palette } = pen;
  for (const time of fine.ticks) pen.box(palette.grid, Math.round(view.x(time)), AXIS_HEIGHT, 1, view.room);
  for (const time of coarse.ticks) pen.box(palette.rule, Math.round(view.x(time)), AXIS_HEIGHT, 1, view.room);
  for (const lane of visible) {
    if (lane.holder) paintClosedTime(pen, view, lane);
    if (lane.height > 8)
      pen.box(palette.grid, view.left, Math.round(view.y(lane.top + lane.height)) - 1, view.width, 1);
  }
  if (plan.frozenUntil > now) {
    pen.box(
      palette.frozen,
      view.nearX(now),
      AXIS_HEIGHT,
      view.nearX(plan.frozenUntil) - view.nearX(now),
      view.room,
    );
  }
}

function paintClosedTime(pen, view, lane) {
  const top = Math.round(view.y(lane.top));
  const height = Math.round(view.y(lane.top + lane.height)) - top;
  const { holder } = lane;
  const shade = (colour, [from, until], thickness = height) => {
    if (until > view.from && from < view.to)
      pen.box(colour, view.nearX(from), top, view.nearX(until) - view.nearX(from), thickness);
  };
  if (DAY * view.scale > 4) for (const span of holder.closed) shade(pen.palette.closed, span);
  for (const span of holder.holidays) shade(pen.palette.holiday, span);
  for (const span of holder.overtime) shade(pen.palette.overtime, span);
  pen.font(11);
  for (const [from, until] of height >= 20 ? holder.holidays : []) {
    const x = Math.max(view.left, view.nearX(from)) + 6;
    if (x + pen.width("holiday") < view.nearX(until)) pen.text(pen.palette.muted, "holiday", x, top + height / 2);
  }
  for (const outage of holder.outages) {
    const thickness = isPartial(holder, outage) ? Math.min(height / 2, 18) : height;
    shade(pen.palette.down, outage, thickness);
    shade(pen.palette.downHatch, outage, thickness);
  }
}

/** Over the bars, since work that stands still in an outage would hide its name. */
export function paintOutageNames(pen, { view, visible }) {
  pen.font(11, 600);
  for (const { holder, top, height } of visible.filter((each) => each.holder && each.height >= 20)) {
    let free = view.left;
    for (const outage of holder.outages.toSorted((a, b) => a[0] - b[0])) {
      const [from, until, , given, count] = outage;
      const partial = isPartial(holder, outage);
      const name = partial ? `${count} down${given ? `: ${given}` : ""}` : given;
      const y = Math.round(partial ? view.y(top) + 2 : view.y(top + height) - 17);
      const x = Math.max(free, view.nearX(from)) + 3;
      const label = name && pen.shortened(name, Math.min(view.nearX(until), view.width) - x - 11);
      if (!label) continue;
      free = x + pen.width(label) + 8;
      pen.box(pen.palette.card, x, y, free - x, 14, 3);
      pen.text(pen.palette.late, label, x + 4, y + 7.5);
    }
  }
}

export function paintAxis(pen, { view, now, zone }, [coarse, fine]) {
  const { palette } = pen;
  const nowX = Math.round(view.x(now));
  const nowInSight = nowX >= view.left && nowX <= view.width;
  pen.box(palette.card, 0, 0, view.width, AXIS_HEIGHT);
  pen.font(12, 600);
  coarse.ticks.slice(0, -1).forEach((time, index) => {
    const [x, label] = [Math.max(view.x(time), view.left), coarse.label(time)];
    pen.box(palette.rule, Math.round(Math.max(view.x(time), view.left - 1)), 4, 1, AXIS_HEIGHT - 4);
    if (x + pen.width(label) + 9 < Math.min(view.width, view.x(coarse.ticks[index + 1])))
      pen.text(palette.ink, label, x + 6, 13);
  });
  pen.font(11);
  for (const time of fine.ticks) {
    const [x, label] = [Math.round(view.x(time)), fine.label(time)];
    if (x < view.left) continue;
    pen.box(palette.rule, x, AXIS_HEIGHT - 8, 1, 8);
    const hidden =
      x + pen.width(label) + 5 > view.width ||
      (nowInSight && x < nowX + 22 && x + pen.width(label) > nowX - 30);
    if (!hidden) pen.text(palette.muted, label, x + 5, 34);
  }
  pen.box(palette.rule, 0, AXIS_HEIGHT - 1, view.width, 1);
  if (nowInSight) {
    pen.font(11, 600);
    pen.box(palette.accent, nowX - 1, AXIS_HEIGHT - 4, 2, view.room + 4);
    pen.box(palette.accent, nowX - 22, 25, 44, 18, 5);
    pen.text(palette.card, zone.clock(now), nowX - pen.width(zone.clock(now)) / 2, 34.5);
  }
}

export function paintNames(pen, { view, visible, now, selected }) {
  const { palette } = pen;
  pen.box(palette.card, 0, AXIS_HEIGHT, view.left, view.room);
  let free = AXIS_HEIGHT + 6; // thin rows are named only as often as there is room
  for (const lane of visible) {
    // The name of a tall row stays in sight while any of the row does.
    const [top, bottom] = [view.y(lane.top), view.y(lane.top + lane.height)];
    const middle =
      lane.tracks > 2 ? (Math.max(top, AXIS_HEIGHT) + Math.min(bottom, view.height)) / 2 : (top + bottom) / 2;
    if (lane.order && lane.order === selected)
      pen.box(palette.frozen, 0, view.y(lane.top), view.left, lane.height);
    if (lane.height > 8)
      pen.box(palette.grid, 0, Math.round(view.y(lane.top + lane.height)) - 1, view.left, 1);
    if (middle < free) continue;
    free = middle + 14;
    const trouble = troubleOf(lane, now);
    const note = trouble || (lane.holder && hasUnits(lane.holder) && inUse(lane.holder, now));
    const twoLines = note && lane.height >= 34;
    const alarm = lane.order?.atRisk ? palette.warning : palette.late;
    const colour = trouble && !twoLines ? alarm : lane.order?.finished ? palette.muted : palette.ink;
    pen.font(lane.height >= 34 ? 13 : 11, 600);
    pen.text(colour, pen.fitted(lane.name, view.left - 18, 1), 12, middle - (twoLines ? 7 : 0));
    if (twoLines) {
      pen.font(11);
      pen.text(trouble ? alarm : palette.muted, pen.shortened(note, view.left - 18), 12, middle + 8);
    }
  }
  pen.box(palette.rule, view.left - 1, AXIS_HEIGHT, 1, view.room);
  if (view.rowsHeight > view.room + 1) {
    const share = view.room / view.rowsHeight;
    pen.box(
      palette.setup,
      view.left - 6,
      AXIS_HEIGHT + view.scroll * share,
      4,
      Math.max(12, view.room * share),
      2,
    );
  }
}

function troubleOf({ holder, order }, now) {
  if (holder) return [downNow(holder, now), outageNames(holder, now)].filter(Boolean).join(": ");
  if (order.atRisk) return `at risk: ${chance(order)}`;
  return order.blocked ? "blocked" : order.tardiness > 0 && `+${duration(order.tardiness)}`;
}
