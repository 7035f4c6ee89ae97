// The last view of each screen, which stands in while the service cannot be reached, also after a reload.

import { memory } from "../dom.js";

const MOST_KEPT = 30;

const saved = memory("localStorage");
let views = JSON.parse(saved.get("views") ?? "[]"); // the latest last
let written = "";

/** With no `workshop`, the one in which this device last saw that screen. */
export function viewOf(workshop, machine) {
  const known = views.filter((view) => workshop === null || view.workshop === workshop);
  const view = known.findLast((each) => each.machine === machine);
  if (view || machine !== null || !known.length) return view;
  const last = known.at(-1); // the list was never loaded, so it has the machines that were
  const machines = known.filter((each) => each.workshop === last.workshop).flatMap((each) => each.machines);
  return { ...last, machines };
}

export function keepView({ found, ...view }) {
  const others = views.filter((each) => each.workshop !== view.workshop || each.machine !== view.machine);
  views = [...others, view].slice(-MOST_KEPT);
  // Most views differ from the last only by the clock, and need not wear the device's storage.
  const gist = JSON.stringify([view.workshop, view.machine, view.machines, Math.round(view.ahead / 60_000)]);
  if (gist !== written) saved.set("views", JSON.stringify(views));
  written = gist;
}
