// Keeps the screen true to the service and the outbox, and turns taps into reports.

import { byId, make, setOptions } from "../dom.js";
import { BROWSER_ZONE, Zone, isKnownZone } from "../times.js";
import { fragment } from "../token.js";
import { ACTIONS, nameOf } from "./actions.js";
import { machineList, station } from "./cards.js";
import { add, afterReports, waiting } from "./outbox.js";

const SETTLING = 700; // ms for which buttons rest once they have changed, so that a double tap is one tap

export const addressOf = (fields) => `#${new URLSearchParams(fields)}`.replaceAll("+", "%20");

export class Screen {
  zone = new Zone(BROWSER_ZONE);
  #view = null;
  #ahead = 0; // ms by which the service's clock is ahead of this device's
  #drawn = "";
  #offered = null;
  #resting = 0;
  #pressing = false;
  #onReport;

  constructor(onReport) {
    this.#onReport = onReport;
    // A button that is rebuilt between the press and the release would swallow the tap.
    byId("screen").addEventListener("pointerdown", () => (this.#pressing = true));
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (this.#pressing = false));
  }

  /** Never before an earlier report, which would then overrule this one. */
  now = () =>
    Math.max(
      Math.floor((Date.now() + this.#ahead) / 1000),
      this.#view?.now ?? 0,
      waiting().at(-1)?.time ?? 0,
    );

  take(view, heardAt) {
    this.#view = view;
    this.#ahead = 1000 * view.clock - heardAt;
    const zone = isKnownZone(view.zone) ? view.zone : BROWSER_ZONE;
    if (this.zone.name !== zone) this.zone = new Zone(zone);
  }

  forget() {
    this.#view = null;
    this.say("Loading…");
  }

  say(message) {
    this.#showHeader();
    this.#replace([make("p.muted", message)], message);
  }

  draw() {
    const view = this.#view;
    if (!view) return;
    this.#showHeader();
    const { workshop, assumed } = view;
    const machines = view.machines.map((machine) => afterReports(machine, workshop, waiting()));
    if (!fragment().has("machine")) {
      if (!machines.length) return this.say("No machines yet. They appear here with the first order.");
      return this.#replace(
        machineList(machines, (machine) => addressOf({ workshop, machine })),
        workshop,
      );
    }
    const [machine] = machines;
    if (!machine) return this.say("This workshop has no such machine.");
    const button = (label, job, kind) => view.takes_events && this.#button(label, machine, job, kind);
    this.#replace(station(machine, { zone: this.zone, now: this.now(), assumed, button }), machine.outages);
  }

  #showHeader() {
    const [view, machine] = [this.#view, fragment().get("machine")];
    const workshop = view?.workshop ?? fragment().get("workshop");
    byId("title").textContent = machine ?? "Machines";
    document.title = `${machine ?? "Floor"} · nowait`;
    Object.assign(byId("back"), { hidden: machine === null, href: addressOf(workshop ? { workshop } : {}) });
    byId("workshop").hidden = machine !== null || !(view?.workshops.length > 1);
    if (!view) return;
    setOptions(
      byId("workshop"),
      view.workshops.map((name) => [name, name]),
      workshop,
    );
    byId("clock").textContent = this.zone.clock(this.now());
  }

  #button(label, machine, job, kind = "") {
    const button = make(`button.${kind}`, label);
    if (job) button.ariaLabel = `${label} ${nameOf(job)}`;
    button.dataset.key = JSON.stringify([label, job?.order, job?.operation]);
    button.addEventListener("click", async () => {
      if (this.#resting) return;
      const { workshop } = this.#view;
      const outcome = await ACTIONS[label](machine, job, this.now);
      if (!outcome) return;
      add(outcome.events.map((event) => ({ workshop, time: this.now(), ...event })));
      this.#pressing = false;
      this.draw();
      this.#rest();
      this.#onReport(outcome.said);
    });
    return button;
  }

  /** Leaves the elements alone unless something differs. `hidden` is what else their buttons depend on. */
  #replace(children, hidden) {
    const screen = byId("screen");
    const drawn = JSON.stringify([make("div", ...children).innerHTML, hidden]);
    if (drawn === this.#drawn || this.#pressing) return;
    const focused = screen.contains(document.activeElement) && document.activeElement.dataset.key;
    screen.replaceChildren(...children);
    const controls = [...screen.querySelectorAll("[data-key]")];
    if (focused)
      (controls.find((each) => each.dataset.key === focused) ?? screen).focus({ preventScroll: true });
    const offered = [...screen.querySelectorAll("button")].map((each) => each.dataset.key).join();
    if (this.#offered && offered !== this.#offered) this.#rest();
    [this.#drawn, this.#offered] = [drawn, offered];
    this.#showRest();
  }

  #rest() {
    clearTimeout(this.#resting);
    this.#resting = setTimeout(() => {
      this.#resting = 0;
      this.#showRest();
    }, SETTLING);
    this.#showRest();
  }

  #showRest() {
    for (const button of byId("screen").querySelectorAll("button"))
      button.ariaDisabled = this.#resting ? "true" : null;
  }
}
