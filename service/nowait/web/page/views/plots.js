// Bars over the steps of a period.
import { make, shape, swatch } from "../dom.js";

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [340, 150, 40, 8, 20];
const MOST_LABELS = 7;

/** Each series is `[name, colour, values]`. They are stacked, and null is no bar. */
export function plot(title, labels, series, show) {
  const totals = labels.map((_, at) => series.reduce((total, [, , values]) => total + (values[at] ?? 0), 0));
  const most = roundUp(Math.max(...totals));
  const pitch = (WIDTH - LEFT) / labels.length;
  const y = (value) => HEIGHT - BOTTOM - (value / most) * (HEIGHT - BOTTOM - TOP);
  const grid = [0, most / 2, most].flatMap((value) => [
    shape("path", { d: `M${LEFT} ${y(value)}H${WIDTH}` }),
    shape("text", { x: LEFT - 5, y: y(value) + 3, "text-anchor": "end" }, show(value)),
  ]);
  const every = Math.ceil(labels.length / MOST_LABELS);
  const columns = labels.flatMap((label, at) => {
    let below = 0;
    const bars = series.flatMap(([name, colour, values]) => {
      if (!values[at]) return [];
      const [bottom, top] = [y(below), y((below += values[at]))];
      const box = { x: LEFT + pitch * (at + 0.12), y: top, width: pitch * 0.76, height: bottom - top, fill: colour };
      return shape("rect", box, shape("title", {}, `${label}: ${show(values[at])} ${name}`));
    });
    const place = { x: LEFT + pitch * (at + 0.5), y: HEIGHT - 5, "text-anchor": "middle" };
    return at % every ? bars : [...bars, shape("text", place, label)];
  });
  const legend = series.length > 1 ? series.map(([name, colour]) => make("span.muted", swatch(colour), name)) : [];
  return make(
    "figure.plot",
    make("figcaption", make("strong", title), ...legend),
    shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": title }, ...grid, ...columns),
  );
}

/** To a number whose half is round too. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return [2, 4, 6, 8, 10].map((factor) => factor * power).find((each) => each >= value);
}
