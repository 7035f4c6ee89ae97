// The few strokes that the chart is drawn with.

const widths = new Map();

export class Pen {
  #font = "";

  constructor(context, palette) {
    this.context = context;
    this.palette = palette;
    context.textBaseline = "middle";
  }

  font(size, weight) {
    this.context.font = this.#font = this.palette.font(size, weight);
  }

  box(colour, x, y, width, height, radius = 0) {
    const { context } = this;
    context.fillStyle = colour;
    if (!radius) return context.fillRect(x, y, width, height);
    context.beginPath();
    context.roundRect(x, y, width, height, radius);
    context.fill();
  }

  /** Strokes whatever `trace` adds to a fresh path. */
  stroke(colour, width, trace, dashes = []) {
    const { context } = this;
    context.beginPath();
    trace(context);
    context.strokeStyle = colour;
    context.lineWidth = width;
    context.setLineDash(dashes);
    context.stroke();
  }

  dot(colour, x, y, radius) {
    this.box(colour, x - radius, y - radius, 2 * radius, 2 * radius, radius > 1.5 ? radius : 0);
  }

  /** Points right, and has a rim that sets it off from any bar. */
  arrowhead(colour, x, y, size) {
    this.stroke(this.palette.card, 2.5, (path) => {
      for (const [across, down] of [
        [0, -0.8],
        [1.4, 0],
        [0, 0.8],
        [0, -0.8],
      ])
        path.lineTo(x + across * size, y + down * size);
    });
    this.context.fillStyle = colour;
    this.context.fill();
  }

  /** A drawing pin, stuck into the corner at `x`, `y`. */
  pin(x, y, size) {
    const { card, ink } = this.palette;
    const [across, up] = [x + 1.5, y - 2 * size];
    this.dot(card, across, up, 5 * size);
    this.box(ink, across - 0.75, up, 1.5, 11 * size);
    this.dot(ink, across, up, 3.75 * size);
    this.dot(card, across, up, 1.25 * size);
  }

  diamond(colour, x, y, size) {
    const { context } = this;
    context.beginPath();
    context.moveTo(x - size, y);
    context.lineTo(x, y - size);
    context.lineTo(x + size, y);
    context.lineTo(x, y + size);
    context.fillStyle = colour;
    context.fill();
  }

  width(text) {
    const key = this.#font + text;
    if (widths.size > 100_000) widths.clear();
    if (!widths.has(key)) widths.set(key, this.context.measureText(text).width);
    return widths.get(key);
  }

  text(colour, text, x, y) {
    this.context.fillStyle = colour;
    this.context.fillText(text, x, y);
  }

  /** The text if it fits. Else its beginning, or nothing if too little is left. */
  shortened(text, room) {
    if (this.width(text) <= room) return text;
    const letters = [...text];
    for (let kept = Math.min(letters.length - 1, Math.floor(room / 4)); kept >= 4; kept--) {
      const beginning = `${letters.slice(0, kept).join("")}…`;
      if (this.width(beginning) <= room) return beginning;
    }
    return "";
  }

  /** The text if it fits. Else its beginning and its end, where names differ, or nothing if too little is left. */
  fitted(text, room, least = 4) {
    if (this.width(text) <= room) return text;
    const letters = [...text];
    const number = text.match(/\d{0,6}$/)[0].length;
    for (let kept = Math.min(letters.length - 1, Math.floor(room / 4)); kept >= least; kept--) {
      const atEnd = Math.min(kept - 1, Math.max(number, Math.floor(kept / 3)));
      const cut = [...letters.slice(0, kept - atEnd), "…", ...letters.slice(letters.length - atEnd)].join("");
      if (this.width(cut) <= room) return cut;
    }
    return "";
  }
}
