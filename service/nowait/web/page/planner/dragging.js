// Drags a bar to where its operation should be pinned. It only proposes: the pin's form has the what-if.

import { clamp } from "../dom.js";
import { barTop } from "../lanes.js";
import { ask } from "../token.js";
import { AXIS_HEIGHT } from "../viewport.js";
import { mayBePinned } from "./pin_form.js";

const SIDEWAYS = 8; // pixels; a shorter way in time leaves the start free
const SNAPS = [60, 300, 900, 1800, 3600];
const SNAP_PIXELS = 6;

export function connectDragging(page, onDrop) {
  const { gantt, state } = page;
  let drag = null;

  /** A finger pans the chart, unless it is on the chosen order. */
  gantt.grab = (pressed) => {
    const { operation } = gantt.at(pressed.offsetX, pressed.offsetY);
    if (!operation || !mayBePinned(operation) || operation.paused) return null;
    if (pressed.pointerType === "touch" && operation.order !== state.selected) return null;
    if (!page.source.mayChange || !page.source.holds(operation.order.name)) return null;
    const held = { operation, pressed, from: gantt.view.timeAt(pressed.offsetX), machines: null, wish: null };
    return {
      move(pointer) {
        if (!held.wish) begin(held);
        held.wish = wishAt(pointer, held);
        gantt.redraw();
      },
      end(isDropped) {
        const { wish } = (drag === held && held) || {};
        drag = null;
        gantt.redraw();
        if (
          isDropped &&
          wish &&
          (wish.start !== null || (wish.machine ?? operation.machine) !== operation.machine)
        )
          onDrop(operation, wish);
      },
    };
  };

  function begin(held) {
    drag = held;
    gantt.follow(false);
    ask("page/order", { workshop: page.source.workshop, order: held.operation.order.name }).then(
      (routing) => (
        (held.machines = routing.find(({ id }) => id === held.operation.id)?.machines),
        gantt.redraw()
      ),
      () => {}, // it only shades the rows; the form reports what is wrong
    );
  }

  function wishAt({ offsetX, offsetY }, { operation, pressed, from }) {
    const { view } = gantt;
    const { lane } = gantt.at(
      view.left,
      clamp(offsetY, AXIS_HEIGHT, Math.min(view.height, view.y(view.rowsHeight)) - 1),
    );
    const snap = SNAPS.find((step) => step * view.scale >= SNAP_PIXELS) ?? SNAPS.at(-1);
    const start = Math.round((operation.start + view.timeAt(offsetX) - from) / snap) * snap;
    const isMoved = Math.abs(offsetX - pressed.offsetX) >= SIDEWAYS;
    return { machine: lane?.machine?.name ?? null, start: isMoved ? start : null };
  }

  addEventListener(
    "keydown",
    (event) => {
      if (event.key !== "Escape" || !drag) return;
      event.stopImmediatePropagation();
      drag = null;
      gantt.redraw();
    },
    { capture: true },
  );
  gantt.overlay = (pen, scene) => drag && paintDrag(pen, scene, drag);
}

function paintDrag(pen, { view, visible, palette, zone }, { operation, machines, wish }) {
  const canDo = (name) => !machines || Object.hasOwn(machines, name);
  for (const lane of visible.filter((each) => each.machine && !canDo(each.name)))
    pen.box(`${palette.card}b8`, view.left, view.y(lane.top), view.width, lane.height);
  const own = (lane) =>
    lane.bars.find(
      (bar) => bar.operation.id === operation.id && bar.operation.order.name === operation.order.name,
    );
  const lane = visible.find((each) => (wish.machine ? each.name === wish.machine : own(each)));
  if (!lane) return;
  const fits = !wish.machine || canDo(wish.machine);
  const start = wish.start ?? operation.start;
  const length = (fits && machines?.[wish.machine]) || operation.end - operation.start;
  const [x, y] = [view.x(start), view.y(barTop(own(lane) ?? { lane, track: 0 }))];
  const width = Math.max(4, length * view.scale);
  pen.context.globalAlpha = 0.8;
  pen.box(fits ? palette.of(operation.order).solid : palette.late, x, y, width, lane.barHeight, 3);
  pen.context.globalAlpha = 1;
  pen.stroke(palette.ink, 1.5, (path) => path.roundRect(x, y, width, lane.barHeight, 3), [4, 3]);
  pen.pin(x, y, 1);

  pen.font(12, 600);
  const label = !fits
    ? "This machine cannot do it"
    : wish.start === null
      ? "At any time"
      : zone.moment(start);
  const left = clamp(x + 10, view.left, view.width - pen.width(label) - 16);
  const top = y - 26 < AXIS_HEIGHT ? y + lane.barHeight + 4 : y - 26;
  pen.box(fits ? palette.ink : palette.late, left, top, pen.width(label) + 14, 22, 5);
  pen.context.textAlign = "left";
  pen.text(palette.card, label, left + 7, top + 11);
}
