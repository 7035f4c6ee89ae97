// One change at a time: its form, its what-if on the chart and in words, and the button that applies it.
//
// A form is `{ title, about, fields, verb, done, ofShop, dangerous, draft }`. `draft(service)` throws
// `Unfit`, or gives `{ events, told, verb, done }`, where `told` goes above the what-if. Only events whose
// what-if is on show can be applied. They keep their ids, so applying them again after a lost reply counts once.

import { byId, make } from "../dom.js";
import { fieldOf, inPlainWords, newId } from "../events.js";
import { ask } from "../token.js";
import { Unfit, button } from "./fields.js";
import { outcomeOf, refusals } from "./outcome.js";

const TYPING = 350; // ms of quiet before a what-if is asked for
const TOAST = 5000;

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class Editor {
  #page;
  #form = null;
  #opener = null;
  #edit = 0; // counts what outdates a what-if
  #turn = Promise.resolve();
  #ready = null; // the events on show, the revision that they were tried on, and what to say afterwards
  #applying = false;
  #toastTimer = 0;

  #heading = Object.assign(make("h2"), { id: "editor-title" });
  #fields = make("fieldset");
  #result = Object.assign(make("div.result"), { ariaLive: "polite", tabIndex: -1 });
  #stale = make(
    "p.stale",
    "The plan has moved on since. ",
    button("Work it out again", () => this.#changed(0), "link"),
  );
  #failure = Object.assign(make("p.refusal"), { role: "alert" });
  #apply = make("button.primary");
  #toast = Object.assign(make("p"), { id: "toast", role: "status" });
  #element = make(
    "form",
    make("div.body", this.#heading, this.#fields, this.#result),
    make(
      "footer",
      this.#stale,
      this.#failure,
      this.#apply,
      button("Close", () => this.close()),
    ),
  );

  constructor(page) {
    this.#page = page;
    Object.assign(this.#element, { id: "editor", hidden: true, noValidate: true, tabIndex: -1 });
    this.#element.setAttribute("aria-labelledby", this.#heading.id);
    document.querySelector("aside").append(this.#element);
    document.body.append(this.#toast);
    this.#element.addEventListener("input", () => this.#changed(TYPING));
    this.#element.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#send();
    });
    const escape = (event) => {
      if (event.key !== "Escape" || !this.isOpen || event.target.closest("dialog")) return;
      event.stopPropagation();
      this.close();
    };
    addEventListener("keydown", escape, { capture: true });
  }

  get isOpen() {
    return this.#form !== null;
  }

  /** `makeForm` gets the page's state once that shows the service's own plan again. */
  open(makeForm) {
    if (this.#applying) return;
    if (!this.isOpen) this.#opener = document.activeElement;
    this.#preview(null);
    const form = (this.#form = makeForm(this.#page.state));
    if (form.ofShop) this.#page.select(null); // or the chart would dim all but one order
    this.#page.hover(null);
    this.#toast.textContent = "";
    this.#heading.replaceChildren(form.title, form.about ? make("span.muted", form.about) : "");
    this.#fields.replaceChildren(...form.fields.filter(Boolean));
    this.#result.replaceChildren();
    this.#apply.textContent = form.verb ?? "Apply";
    this.#apply.classList.toggle("danger", Boolean(form.dangerous));
    this.#show(true);
    (this.#fields.querySelector(":is(input, select):enabled:not([hidden]), button") ?? this.#apply).focus();
    this.#changed(0);
  }

  close() {
    if (!this.isOpen || this.#applying) return;
    [this.#form, this.#ready] = [null, null];
    this.#edit++;
    this.#show(false);
    this.#preview(null);
    const isThere = this.#opener?.checkVisibility() && this.#opener !== document.body;
    (isThere ? this.#opener : byId("gantt")).focus({ preventScroll: true });
  }

  notePlan() {
    this.#stale.hidden = this.#applying || !(this.#ready?.revision < this.#page.source.revision);
  }

  #show(isOpen) {
    this.#element.hidden = !isOpen;
    document.body.classList.toggle("editing", isOpen);
  }

  #preview(plan) {
    document.body.classList.toggle("previewing", Boolean(plan));
    this.#page.source.preview(plan);
  }

  #setReady(ready) {
    this.#ready = ready;
    this.#apply.ariaDisabled = ready ? null : "true";
    this.#failure.hidden = true;
    this.notePlan();
  }

  #changed(delay) {
    const edit = ++this.#edit;
    if (document.activeElement.closest(".result, .stale")) this.#result.focus(); // that button is about to go
    this.#setReady(null);
    this.#result.ariaBusy = "true";
    // One at a time, since the service would refuse a second while it works on the first.
    setTimeout(() => (this.#turn = this.#turn.then(() => this.#workOut(() => edit === this.#edit))), delay);
  }

  async #workOut(isWanted) {
    if (!isWanted()) return;
    const { source, state } = this.#page;
    const { workshop } = source;
    const service = async (path, query, body) => {
      for (;;) {
        try {
          return await ask(`page/${path}`, { workshop, ...query }, body);
        } catch (error) {
          if (error.status !== 429 || !isWanted()) throw error;
          await pause(1000 * error.retryAfter);
        }
      }
    };
    try {
      const draft = { ...this.#form, ...(await this.#form.draft(service)) };
      const events = draft.events.map((event) => ({
        id: newId("page"),
        time: state.now,
        workshop,
        ...event,
      }));
      const { outcome, calendars } = events.length && isWanted() ? await service("what-if", {}, events) : {};
      if (!isWanted()) return;
      const works = outcome?.accepted.length > 0;
      const lines = [...(draft.told ?? []), ...(outcome ? outcomeOf(outcome, events, state.zone) : [])];
      this.#tell(
        lines,
        outcome?.rejected.map(({ reason }) => fieldOf(reason)),
      );
      this.#preview(works && outcome.schedule ? { revision: outcome.schedule, calendars } : null);
      this.#apply.textContent = works && outcome.rejected.length ? "Apply the rest" : (draft.verb ?? "Apply");
      const accepted = new Set(outcome?.accepted);
      const ready = { events: events.filter(({ id }) => accepted.has(id)), done: draft.done, at: null };
      this.#setReady(works ? { ...ready, revision: outcome.revision } : null);
    } catch (error) {
      if (!isWanted()) return;
      const isHint = error instanceof Unfit && !error.field;
      const fault = error instanceof Unfit ? error.message : this.#describe(error);
      const mayPass = !(error instanceof Unfit || error.status < 500);
      const again = mayPass && button("Try again", () => this.#changed(0));
      this.#tell(
        [make(isHint ? "p.muted" : "p.refusal", fault), again],
        [error.field ?? fieldOf(error.message)],
      );
      this.#preview(null);
    }
  }

  #tell(lines, faultyFields = []) {
    this.#result.replaceChildren(...lines.filter(Boolean));
    this.#result.ariaBusy = null;
    for (const control of this.#fields.elements)
      control.ariaInvalid = control.name && faultyFields.includes(control.name) ? "true" : null;
  }

  #describe(error) {
    return error.status ? inPlainWords(error.message, this.#page.state.zone) : "The service did not answer.";
  }

  async #send() {
    const [ready, { state }] = [this.#ready, this.#page];
    if (!ready || this.#applying) return;
    ready.at ??= state.now;
    this.#applying = this.#fields.disabled = this.#failure.hidden = true;
    this.#apply.focus();
    this.#apply.ariaDisabled = "true";
    const reply = await ask(
      "events",
      {},
      ready.events.map((event) => ({ ...event, time: ready.at })),
    ).catch((error) => {
      this.#failure.textContent = `${this.#describe(error)} It is safe to try again.`;
      this.#failure.hidden = false;
      this.#apply.ariaDisabled = null;
    });
    if (reply) await this.#page.source.reload();
    this.#applying = this.#fields.disabled = false;
    if (!reply) return;
    if (!reply.rejected.length) {
      this.close();
      return this.#announce(ready.done);
    }
    const rest = reply.accepted.length ? " The rest is applied." : "";
    this.#setReady(null);
    this.#preview(null);
    this.#tell([
      make("p", `The plan has changed since the what-if.${rest}`),
      refusals(reply.rejected, ready.events, state.zone),
    ]);
  }

  #announce(text) {
    this.#toast.textContent = text;
    clearTimeout(this.#toastTimer);
    this.#toastTimer = setTimeout(() => (this.#toast.textContent = ""), TOAST);
  }
}
