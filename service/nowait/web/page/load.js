// The strip under the bars of a crew or a shared machine: the units in use, against those that it has.

import { loadOf, loadWithin } from "./hours.js";

export function paintLoad(pen, { view, visible }) {
  const { palette } = pen;
  for (const { holder, top, height, stripHeight, showsLoad } of visible) {
    if (!showsLoad || stripHeight < 5) continue;
    const most = loadOf(holder).reduce((highest, step) => Math.max(highest, step[2]), 1);
    const [floor, room] = [Math.round(view.y(top + height)) - 1, Math.round(stripHeight) - 2];
    for (const [from, until, capacity, used] of loadWithin(holder, view.from, view.to)) {
      const [x, right] = [Math.round(view.nearX(from)), Math.round(view.nearX(until))];
      const level = (units) => Math.ceil((room * units) / most);
      if (used) pen.box(used < capacity ? palette.load : palette.full, x, floor, right - x, -level(used));
      if (capacity) pen.box(palette.setup, x, floor - level(capacity), right - x, 1);
    }
  }
}
