// Planned tardiness over the revisions, as a small step chart.

import { byId, clamp, freshContext } from "./dom.js";
import { Pen } from "./pen.js";
import { duration, seconds } from "./times.js";

export const SOURCES = {
  heuristic: "answer to events",
  search: "improved by search",
  "cp-sat": "improved by CP-SAT",
  window: "new window",
};
const MARGIN = 4;

export class Trend {
  #pointed = null;

  /** The state's `history` holds `{ revision, time, source, total_tardiness }`, oldest first. */
  constructor(canvas, state, onPick) {
    this.canvas = canvas;
    this.state = state;
    const indexAt = ({ offsetX }) => {
      const count = state.history.length;
      return clamp(
        Math.floor(((offsetX - MARGIN) / (canvas.clientWidth - 2 * MARGIN)) * count),
        0,
        count - 1,
      );
    };
    canvas.addEventListener("pointermove", (event) => this.#point(indexAt(event)));
    canvas.addEventListener("pointerleave", () => this.#point(null));
    canvas.addEventListener("click", (event) => onPick(indexAt(event)));
    new ResizeObserver(() => this.paint()).observe(canvas);
  }

  #point(index) {
    this.#pointed = index;
    this.paint();
  }

  paint() {
    const { history, palette, plan, zone } = this.state;
    const pen = new Pen(freshContext(this.canvas), palette);
    const peak = history.reduce((most, point) => Math.max(most, point.total_tardiness), 0);
    const pointed = history[this.#pointed];
    byId("trend-caption").textContent = pointed
      ? `Revision ${pointed.revision}: ${duration(pointed.total_tardiness)} · ${SOURCES[pointed.source]} · ${zone.moment(seconds(pointed.time))}`
      : `Tardiness over revisions${peak ? ` · peak ${duration(peak)}` : ""}`;
    if (!history.length) return;

    const bottom = this.canvas.clientHeight - MARGIN;
    const x = (index) => MARGIN + (index * (this.canvas.clientWidth - 2 * MARGIN)) / history.length;
    const y = (point) => bottom - (point.total_tardiness / (peak || 1)) * (bottom - MARGIN);
    pen.stroke(palette.accent, 1.5, (path) => {
      history.forEach((point, index) => [index, index + 1].forEach((edge) => path.lineTo(x(edge), y(point))));
    });
    pen.context.lineTo(x(history.length), bottom);
    pen.context.lineTo(x(0), bottom);
    pen.context.fillStyle = palette.frozen;
    pen.context.fill();
    const marked = pointed
      ? this.#pointed
      : history.findIndex((point) => point.revision === plan?.revision.revision);
    if (marked >= 0) pen.dot(palette.ink, x(marked + 0.5), y(history[marked]), 3.5);
  }
}
