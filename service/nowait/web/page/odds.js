// An order's chance of being on time, in words, and the mark of the completion that holds nine times in ten.

import { AXIS_HEIGHT } from "./viewport.js";

/** Rounded down, so that an order at risk never reads 90%. A sample of futures proves no certainty. */
export function chance({ onTime }) {
  const percent = Math.floor(onTime * 100 + 1e-6);
  return percent > 99 ? "over 99%" : percent < 1 ? "under 1%" : `${percent}%`;
}

export function paintOdds(pen, { view, visible, selected, zone }) {
  for (const lane of visible) if (lane.order?.p90 && lane.height >= 8) paintWhisker(pen, view, lane);
  if (selected?.p90) paintLine(pen, view, selected, zone);
}

const colourOf = ({ palette }, order) => (order.atRisk ? palette.warning : palette.muted);

function paintWhisker(pen, view, { order, top, height }) {
  const [x, y, size] = [view.nearX(order.p90), view.y(top + height / 2), Math.min(5, height / 3)];
  const colour = colourOf(pen, order);
  pen.box(colour, view.nearX(order.completion), y - 0.75, x - view.nearX(order.completion), 1.5);
  pen.diamond(colour, x, y, size);
}

function paintLine(pen, view, order, zone) {
  const x = Math.round(view.x(order.p90));
  if (x < view.left || x > view.width) return;
  const [colour, label] = [colourOf(pen, order), `9 in 10 by ${zone.moment(order.p90)}`];
  const trace = (path) => [AXIS_HEIGHT, view.height].forEach((y) => path.lineTo(x, y));
  pen.stroke(colour, 1.5, trace, [4, 3]);
  pen.font(11, 600);
  const width = pen.width(label) + 10;
  const left = x + width + 9 > view.width ? x - width - 8 : x + 8;
  pen.box(colour, left, AXIS_HEIGHT + 3, width, 17, 4);
  pen.text(pen.palette.card, label, left + 5, AXIS_HEIGHT + 12);
  pen.diamond(colour, x, AXIS_HEIGHT + 11.5, 5);
}
