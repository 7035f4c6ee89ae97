// Light or dark, and the time zone. The browser remembers both.

import { byId, memory, setOptions } from "./dom.js";
import { readPalette } from "./palette.js";
import { BROWSER_ZONE, Zone, isKnownZone } from "./times.js";

const saved = memory("localStorage");

export function connectPreferences(page) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const root = document.documentElement;
  const setTheme = (theme) => {
    root.dataset.theme = theme ?? (system.matches ? "dark" : "light");
    page.state.palette = readPalette();
    page.refresh();
  };
  system.addEventListener("change", () => setTheme(saved.get("theme")));
  byId("theme").addEventListener("click", () => {
    setTheme(root.dataset.theme === "dark" ? "light" : "dark");
    saved.set("theme", root.dataset.theme);
  });
  byId("zone").addEventListener("change", (event) => {
    saved.set("zone", (wished = event.target.value));
    offerZones(page, plantZone);
    page.refresh();
  });
  offerZones(page, null);
  setTheme(saved.get("theme"));
}

let wished = saved.get("zone");
let plantZone = null;

/** Offers the plant's zone, this browser's and UTC, and shows the first unless another was chosen. */
export function offerZones({ state }, plant) {
  plantZone = plant;
  const zones = [...new Set([plant, BROWSER_ZONE, "UTC"])].filter(isKnownZone);
  const name = zones.includes(wished) ? wished : zones[0];
  setOptions(
    byId("zone"),
    zones.map((zone) => [zone, zone.replaceAll("_", " ")]),
    name,
  );
  if (state.zone?.name !== name) state.zone = new Zone(name);
}
