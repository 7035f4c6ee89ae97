// The chart: keeps the view and the rows, draws at most once a frame, and knows what lies under the pointer.

import { axisOf, paintAxis, paintGround, paintNames, paintOutageNames } from "./backdrop.js";
import { paintBars } from "./bars.js";
import { paintChain } from "./chain.js";
import { clamp, freshContext, press } from "./dom.js";
import { covering } from "./hours.js";
import { barMiddle, barTop, layOut } from "./lanes.js";
import { paintLinks } from "./links.js";
import { paintLoad } from "./load.js";
import { paintOdds } from "./odds.js";
import { Pen } from "./pen.js";
import { setupSpans } from "./plan.js";
import { DAY, HOUR } from "./times.js";
import { AXIS_HEIGHT, Viewport } from "./viewport.js";

const NOW_AT = 0.12; // of the width, while the view follows the time
const REACH = 3; // pixels by which the pointer may miss a thin bar

export class Gantt {
  view = new Viewport();
  squeezed = false;
  lanes = [];
  hovered = null;
  /** The planner's: `grab(press)` may give `{ move, end }` to take a drag, and `overlay(pen, scene)` draws it. */
  grab = null;
  overlay = null;
  #following = false;
  #frame = 0;

  /** `state` is shared with the panels: the plan, the time now, the zone, the palette, the chosen order and its chain. */
  constructor(canvas, state) {
    this.canvas = canvas;
    this.state = state;
    new ResizeObserver(() => this.arrange()).observe(canvas);
  }

  arrange() {
    const { view, canvas, state } = this;
    Object.assign(view, { width: canvas.clientWidth, height: canvas.clientHeight });
    this.lanes = state.plan ? layOut(state.plan, state.by, view.room, this.squeezed) : [];
    const pen = new Pen(canvas.getContext("2d"), state.palette);
    if (this.lanes.length) pen.font(13, 600);
    const widest = this.lanes.reduce((most, lane) => Math.max(most, pen.width(lane.name)), 0);
    view.left = Math.ceil(clamp(widest + 26, 112, Math.min(260, view.width / 3)));
    view.rowsHeight = this.lanes.reduce((sum, lane) => sum + lane.height, 0);
    view.pan(0, 0);
    this.redraw();
  }

  follow(following) {
    press("now", (this.#following = following));
    this.redraw();
  }

  pan(right, down) {
    if (right) this.follow(false);
    this.view.pan(right, down);
    this.redraw();
  }

  zoom(factor, x = null) {
    const { view } = this;
    if (x !== null) this.follow(false);
    view.zoom(factor, x === null ? view.from + view.span / 2 : view.timeAt(x));
    this.redraw();
  }

  show(from, to) {
    this.view.show(from, to);
    this.follow(false);
  }

  showAll() {
    const { plan, now } = this.state;
    if (!plan) return;
    const last = plan.openOrders.reduce((latest, order) => Math.max(latest, order.p90 ?? 0), plan.last);
    this.show(plan.first, Math.max(last, now));
  }

  /** As much of the time ahead as leaves a typical bar room for its label. */
  showAhead() {
    const { plan, now } = this.state;
    const lengths = plan.operations.map((operation) => operation.end - operation.start).sort((a, b) => a - b);
    const legible = ((lengths[lengths.length >> 1] || DAY) * (this.view.width - this.view.left)) / 44;
    this.view.span = Math.max(HOUR, Math.min(legible, (plan.last - now) * 1.2 || DAY));
    this.follow(true);
  }

  /** Brings an order into sight, and moves the view only as far as it must. */
  reveal(order) {
    const { view } = this;
    const operations = [...order.operations.values()];
    const from = operations[0]?.start ?? order.due;
    const to = operations.reduce((latest, operation) => Math.max(latest, operation.end), order.p90 ?? from);
    if (from < view.from || to > view.to) this.show(from, to);
    const lane =
      this.lanes.find((each) => each.order === order) ??
      operations.find((each) => each.state !== "done" && each.bar)?.bar.lane;
    if (lane && (lane.top < view.scroll || lane.top + lane.height > view.scroll + view.room)) {
      this.pan(0, lane.top - view.scroll - view.room / 4);
    }
  }

  /** Brings an operation into sight, and gives a point on it as a pointer event would. */
  pointAt({ bar, start, end }) {
    const { view } = this;
    if (end < view.from || start > view.to) this.pan((start - view.from - view.span / 4) * view.scale, 0);
    const level = bar ? barMiddle(bar) : view.scroll;
    if (level < view.scroll || level > view.scroll + view.room) this.pan(0, level - view.scroll - view.room / 2);
    const box = this.canvas.getBoundingClientRect();
    const x = view.x(Math.min(end, view.to));
    return { clientX: box.x + x, clientY: box.y + view.y(level) };
  }

  /** The lane, time and operation at a point. Over the names there is no time. */
  at(x, y) {
    const { view } = this;
    const rowsY = y - view.y(0);
    const lane = y < AXIS_HEIGHT ? null : this.lanes.find((each) => rowsY < each.top + each.height);
    if (!lane || x < view.left) return { lane };
    const time = view.timeAt(x);
    const level = lane.bars.filter(
      (each) => rowsY >= barTop(each) - 1 && rowsY <= barTop(each) + lane.barHeight + 1,
    );
    const within = (slack) =>
      level.findLast((each) => each.runs.some((run) => run.start - slack <= time && time <= run.end + slack));
    const settingUp = level.find(
      ({ operation }) => lane.machine && operation.setup && covering(setupSpans(operation), time),
    );
    return { lane, time, operation: (within(0) ?? settingUp ?? within(REACH / view.scale))?.operation };
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.paint();
    });
  }

  paint() {
    const { view, state } = this;
    const pen = new Pen(freshContext(this.canvas), state.palette);
    if (!state.plan) return;
    if (this.#following) view.from = state.now - view.span * NOW_AT;
    const visible = this.lanes.filter(
      (lane) => lane.top + lane.height > view.scroll && lane.top < view.scroll + view.room,
    );
    const scene = { ...state, view, visible, hovered: this.hovered };
    const axis = axisOf(scene);
    paintGround(pen, scene, axis);
    paintLoad(pen, scene);
    paintBars(pen, scene);
    paintLinks(pen, scene);
    paintOutageNames(pen, scene);
    paintChain(pen, scene);
    paintOdds(pen, scene);
    this.overlay?.(pen, scene);
    paintNames(pen, scene);
    paintAxis(pen, scene, axis);
  }
}
