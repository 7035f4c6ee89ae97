// Which stretch of time and which rows are in sight.

import { clamp } from "./dom.js";
import { DAY, HOUR } from "./times.js";

export const AXIS_HEIGHT = 46;
const SPANS = [60, 40 * 365 * DAY];
const STARTS = [-SPANS[1], 1e11];

export class Viewport {
  from = 0;
  span = DAY;
  scroll = 0;
  left = 120; // the width of the names
  width = 800;
  height = 400;
  rowsHeight = 0;

  get to() {
    return this.from + this.span;
  }

  /** Pixels a second. */
  get scale() {
    return Math.max(1, this.width - this.left) / this.span;
  }

  get room() {
    return this.height - AXIS_HEIGHT;
  }

  x(time) {
    return this.left + (time - this.from) * this.scale;
  }

  /** As `x`, but never far outside the canvas, where drawing is slow and inexact. */
  nearX(time) {
    return clamp(this.x(time), this.left - 20, this.width + 20);
  }

  y(rowsY) {
    return AXIS_HEIGHT + rowsY - this.scroll;
  }

  timeAt(x) {
    return this.from + (x - this.left) / this.scale;
  }

  show(from, to) {
    const margin = Math.max(to - from, HOUR) * 0.025;
    this.span = clamp(Math.max(to - from, HOUR) + 2 * margin, ...SPANS);
    this.from = from - margin;
  }

  zoom(factor, time) {
    const span = clamp(this.span / factor, ...SPANS);
    this.from = clamp(time - ((time - this.from) * span) / this.span, ...STARTS);
    this.span = span;
  }

  pan(right, down) {
    this.from = clamp(this.from + right / this.scale, ...STARTS);
    this.scroll = clamp(this.scroll + down, 0, Math.max(0, this.rowsHeight - this.room));
  }
}
