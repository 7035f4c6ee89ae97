// Keeps the screen true to the service and to the taps that are on their way, and turns taps into reports.

import { byId, make, setOptions } from "../dom.js";
import { BROWSER_ZONE, Zone, isKnownZone } from "../times.js";
import { fragment } from "../token.js";
import { ACTIONS, nameOf } from "./actions.js";
import { foundJobs, machineList, station } from "./cards.js";
import { add, afterTaps, allTaps, isAbout, isUndone, remove, waiting } from "./taps.js";
import { keepView, viewOf } from "./views.js";

const OUTDATED = 10_000; // ms after which a view may no longer be true
const SETTLING = 700; // ms for which buttons rest once they have changed, so that a double tap is one tap

export const addressOf = (fields) => `#${new URLSearchParams(fields)}`.replaceAll("+", "%20");

export class Screen {
  zone = new Zone(BROWSER_ZONE);
  #view = null;
  #isLive = false;
  #absent = false; // why the service has no such workshop
  #sought = ""; // the text that the view's `found` is for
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

  /** By the service's clock, and never before an earlier tap, which would then overrule this one. */
  now = () =>
    Math.max(
      Math.floor((Date.now() + (this.#view?.ahead ?? 0)) / 1000),
      this.#view?.now ?? 0,
      waiting().at(-1)?.event.time ?? 0,
    );

  get workshop() {
    return fragment().get("workshop") ?? (this.#absent ? null : (this.#view?.workshop ?? null));
  }

  get sought() {
    return fragment().has("machine") ? byId("find").value.trim() : "";
  }

  /** The screen that the address names, as this device last saw it. */
  open() {
    byId("find").value = "";
    [this.#isLive, this.#absent] = [false, false];
    this.#show(viewOf(fragment().get("workshop"), fragment().get("machine")));
    if (this.#view) this.draw();
    else this.#say("Loading…");
  }

  take(view, sought) {
    [this.#isLive, this.#absent, this.#sought] = [true, false, sought];
    this.#show({ ...view, ahead: 1000 * view.clock - Date.now() });
    if (view.machines.length) keepView(this.#view);
  }

  lose(absent) {
    [this.#isLive, this.#absent] = [false, absent];
    if (absent || !this.#view) this.#say(absent ? `${absent}.` : "This screen has not been loaded yet.");
  }

  #show(view) {
    this.#view = view;
    Zone.now = view?.clock ?? Zone.now;
    const zone = isKnownZone(view?.zone) && view?.zone ? view.zone : BROWSER_ZONE;
    if (this.zone.name !== zone) this.zone = new Zone(zone);
  }

  #say(message) {
    this.#showHeader();
    this.#replace([make("p.muted", message)], message);
  }

  draw() {
    const view = this.#view;
    if (!view || this.#absent) return;
    this.#showHeader();
    const { workshop, assumed } = view;
    const machines = view.machines.map((machine) => afterTaps(machine, workshop, view.heardAt));
    if (!fragment().has("machine")) {
      if (!machines.length) return this.#say("No machines yet. They appear here with the first order.");
      return this.#replace(
        machineList(machines, this.now(), (machine) => addressOf({ workshop, machine })),
        workshop,
      );
    }
    const [machine] = machines;
    if (!machine) return this.#say("This workshop has no such machine.");
    const scene = {
      zone: this.zone,
      now: this.now(),
      assumed,
      who: byId("who").value.trim(),
      button: (label, job, kind) => view.takes_events && this.#button(label, machine, job, kind),
      undo: (tap) => view.takes_events && this.#undoButton(tap),
    };
    const cards = this.sought ? foundJobs(machine, this.#found(machine), scene) : station(machine, this.#taps(), scene);
    this.#replace(cards, [machine.outages, machine.jobs.map((job) => [job.state, job.skips, job.last_report])]);
  }

  /** Until the service has answered, and while it cannot, the machine's own list is searched. */
  #found({ jobs }) {
    if (this.#view.found && this.#sought === this.sought)
      return this.#view.found.map((found) => jobs.find((job) => isAbout(job, found)) ?? found);
    const words = this.sought.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
    return jobs.filter((job) => words.every((word) => nameOf(job).toLowerCase().includes(word)));
  }

  /** On this machine, the latest first. */
  #taps() {
    const [all, { workshop, machine }] = [allTaps(), this.#view];
    return all
      .filter((tap) => tap.event.workshop === workshop && tap.machine === machine)
      .filter((tap) => tap.status !== "refused" && !tap.event.event)
      .map((tap) => ({ ...tap, isUndone: isUndone(tap, all) }))
      .reverse();
  }

  #showHeader() {
    const [view, machine] = [this.#view, fragment().get("machine")];
    const workshop = view?.workshop ?? fragment().get("workshop");
    byId("title").textContent = machine ?? "Machines";
    document.title = `${machine ?? "Floor"} · nowait`;
    Object.assign(byId("back"), { hidden: machine === null, href: addressOf(workshop ? { workshop } : {}) });
    byId("workshop").hidden = machine !== null || !(view?.workshops.length > 1);
    byId("tools").hidden = machine === null || !view?.machines.length;
    if (!view) return;
    const people = view.machines[0]?.people ?? [];
    if (byId("people").children.length !== people.length)
      byId("people").replaceChildren(...people.map((name) => new Option(name)));
    setOptions(
      byId("workshop"),
      view.workshops.map((name) => [name, name]),
      workshop,
    );
    byId("clock").textContent = this.zone.clock(this.now());
  }

  #button(label, machine, job, kind = "") {
    const name = job && `${label} ${nameOf(job)}`;
    return this.#control(label, kind, name, [label, job?.order, job?.operation], async () => {
      const who = byId("who").value.trim();
      const outcome = await ACTIONS[label]({ machine, job, who, now: this.now });
      if (!outcome) return false;
      for (const { event, ...tap } of [outcome].flat())
        this.#add({ job, ...tap, event: { ...event, ...(who && { meta: { by: who } }) }, outages: machine.outages });
      byId("find").value = "";
      return true;
    });
  }

  #undoButton({ id, said }) {
    return this.#control("Undo", "", `Undo ${said}`, ["Undo", id], () => {
      const { status, wasTried } = allTaps().find((tap) => tap.id === id);
      if (status === "waiting" && !wasTried) remove(id);
      else this.#add({ said: `Undone: ${said}`, event: { type: "event.withdrawn", event: id } });
      return true;
    });
  }

  #add(tap) {
    const { workshop, machine, heardAt } = this.#view;
    const isLate = !this.#isLive || Math.abs(Date.now() - heardAt) > OUTDATED;
    add({ ...tap, machine, isLate, event: { workshop, time: this.now(), ...tap.event } });
  }

  /** `act` tells whether it has done anything. */
  #control(label, kind, name, key, act) {
    const button = make(`button.${kind}`, label);
    if (name) button.ariaLabel = name;
    button.dataset.key = JSON.stringify(key);
    button.addEventListener("click", async () => {
      if (this.#resting || !(await act())) return;
      this.#pressing = false;
      this.draw();
      this.#rest();
      this.#onReport();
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
