// The colours of the theme, and one for each order. No order is red: red means trouble.

const HUES = [
  [216, 66],
  [168, 62],
  [36, 88],
  [266, 52],
  [108, 44],
  [194, 72],
  [318, 42],
  [54, 74],
  [238, 46],
  [22, 38],
  [290, 36],
];
const NAMES = [
  "card",
  "ink",
  "muted",
  "rule",
  "grid",
  "accent",
  "late",
  "good",
  "warning",
  "done",
  "setup",
  "closed",
  "frozen",
  "down",
  "holiday",
  "overtime",
  "wait",
  "load",
  "full",
];

/** From the name alone, so that every screen agrees. Orders that are numbered in a row get different colours. */
export const colourNumber = (name) =>
  [...name].reduce((sum, letter) => (sum * 10 + letter.codePointAt(0)) % HUES.length, 0);

const isBright = (hue) => hue > 30 && hue < 200;

export function readPalette() {
  const style = getComputedStyle(document.body);
  const dark = document.documentElement.dataset.theme === "dark";
  const palette = Object.fromEntries(NAMES.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]));
  const shades = HUES.map(([hue, saturation]) => ({
    solid: `hsl(${hue} ${saturation}% ${isBright(hue) ? 50 : dark ? 66 : 54}%)`,
    onSolid: dark || isBright(hue) ? "#10151d" : "#ffffff",
    soft: `hsl(${hue} ${saturation * (dark ? 0.75 : 1.05)}% ${dark ? 34 : 82}%)`,
  }));
  return {
    ...palette,
    font: (size, weight = 400) => `${weight} ${size}px ${style.fontFamily}`,
    of: (order) => shades[order.colour],
    setupHatch: hatch(palette.setup, 4),
    downHatch: hatch(`${palette.late}90`, 8),
  };
}

function hatch(colour, size) {
  const context = new OffscreenCanvas(size, size).getContext("2d");
  context.fillStyle = colour;
  for (let at = 0; at < size; at++) context.fillRect(at, size - 1 - at, 1, 1);
  return context.createPattern(context.canvas, "repeat");
}
