// The panel of the standard times that the floor's reports show to be off.

import { make } from "./dom.js";

export function standardTimes({ standards: { off, more, runs, learn } }) {
  if (!runs) return [make("p.muted", "Once the floor reports finished work, the times that are off appear here.")];
  const basis = `${runs.toLocaleString("en")} reported ${runs === 1 ? "run" : "runs"}`;
  if (!off.length) return [make("p.muted", `No standard time is clearly off, by ${basis}.`)];
  const plan = learn ? "The plan already allows for it." : "The plan uses the stated times; --learn corrects them.";
  return [
    ...off.map(row),
    ...(more ? [make("p.muted", `and ${more.toLocaleString("en")} more`)] : []),
    make("p.muted", `Multiply the times in the routings by the factor. ${plan}`),
  ];
}

function row({ machine, work, runs, factor }) {
  const percent = Math.round(100 * Math.abs(factor - 1));
  const takes = percent ? `takes ${percent}% ${factor > 1 ? "longer" : "less"}` : "as stated";
  return make(
    "div.row",
    make("strong", machine),
    make(`span.number.${factor > 1 ? "warning" : ""}`, takes),
    make("small.muted", work ?? "all its work"),
    make("small.muted.number", `× ${factor.toFixed(2)}, from ${runs} runs`),
  );
}
