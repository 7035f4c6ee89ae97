// One change at a time: its form, its what-if on the chart and in words, and the button that applies it.
//
// A form is `{ title, about, fields, verb, done, order, dangerous, draft }`, where `order` is the name of the one
// that it acts on. `draft(service)` throws `Unfit`, or gives `{ events, told, verb, done, plan, mustBeNew }`.
// `told` goes above the what-if, and so does what `tell(outcome)` gives. One that `isFixed` is drafted again after news.
// `plan` is the token of the plan to show, which is then not searched on.
// Applying publishes the plan that is on show. The events keep their ids, so a second try counts once.
import { byId, make } from "../dom.js";
import { fieldOf, inPlainWords, newId } from "../events.js";
import { Unfit, button } from "../fields.js";
import { ask } from "../token.js";
import { outcomeOf, refusals } from "./outcome.js";
import { WhatIf } from "./what_if.js";

const TYPING = 350; // ms of quiet before a what-if is asked for
const TOAST = 5000;
const SLOW_SAVE = 6000;

export class Editor {
  #page;
  #form = null;
  #opener = null;
  #whatIf = null; // of the form as it is filled in
  #turn = Promise.resolve();
  #ready = null; // the events on show, their plan's token, and what to say afterwards
  #isAwaited = false; // the planner has asked to apply a what-if that is still on its way
  #saving = null;
  #toastTimer = 0;
  #heading = Object.assign(make("h2"), { id: "editor-title" });
  #fields = make("fieldset");
  #result = Object.assign(make("div.result"), { ariaLive: "polite", tabIndex: -1 });
  #progress = make("p.progress");
  #failure = Object.assign(make("p.refusal"), { role: "alert" });
  #apply = make("button.primary");
  #toast = Object.assign(make("p"), { id: "toast", role: "status" });
  #element = make(
    "form",
    make("div.body", this.#heading, this.#fields, this.#result),
    make(
      "footer",
      this.#progress,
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
    this.#element.addEventListener("input", (event) => this.#changed(event.isTrusted ? TYPING : 0));
    this.#element.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#submit();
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

  /** `makeForm` gets the page's state once that shows the service's own plan again, and the page's source. */
  open(makeForm) {
    if (!this.isOpen) this.#opener = document.activeElement;
    this.#leave();
    const form = makeForm(this.#page.state, this.#page.source);
    if (!form.order) this.#page.select(null); // or the chart would dim all but one order
    [this.#form, this.#turn] = [form, Promise.resolve()];
    this.#page.hover(null);
    this.#toast.textContent = "";
    this.#heading.replaceChildren(form.title, form.about ? make("span.muted", form.about) : "");
    this.#fields.replaceChildren(...form.fields.filter(Boolean));
    this.#result.replaceChildren();
    this.#apply.textContent = form.verb ?? "Apply";
    this.#apply.classList.toggle("danger", Boolean(form.dangerous));
    this.#apply.hidden = !this.#page.source.mayChange;
    this.#show(true);
    (this.#fields.querySelector(":is(input, select):enabled:not([hidden]), button") ?? this.#apply).focus();
    this.#changed(0);
  }

  close() {
    if (!this.isOpen) return;
    this.#leave();
    this.#show(false);
    const isThere = this.#opener?.checkVisibility() && this.#opener !== document.body;
    (isThere ? this.#opener : byId("gantt")).focus({ preventScroll: true });
  }

  /** A form must not act on one order while another is the chosen one. */
  noteSelection(order) {
    if (this.#form?.order && order && order.name !== this.#form.order) this.close();
  }

  #leave() {
    this.#whatIf?.stop();
    this.#form = this.#ready = this.#whatIf = this.#saving = null;
    this.#isAwaited = this.#fields.disabled = false;
    this.#preview(null);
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
  }

  #fail(text) {
    Object.assign(this.#failure, { textContent: text, hidden: !text });
  }

  #changed(delay, earlierPlan = null) {
    this.#whatIf?.stop();
    const whatIf = (this.#whatIf = new WhatIf(this.#page.source, earlierPlan));
    if (document.activeElement.closest(".result")) this.#result.focus({ preventScroll: true }); // it is about to go
    [this.#isAwaited, this.#saving] = [false, null];
    this.#setReady(null);
    this.#fail("");
    this.#progress.textContent = "";
    this.#result.ariaBusy = "true";
    // One at a time, since the service would refuse a second while it works on the first.
    setTimeout(() => (this.#turn = this.#turn.then(() => this.#workOut(whatIf))), delay);
  }

  async #workOut(whatIf) {
    if (!whatIf.isWanted) return;
    const { source, state } = this.#page;
    try {
      const draft = { ...this.#form, ...(await this.#form.draft((...request) => whatIf.ask(...request))) };
      const events = draft.events.map((event) => ({ id: newId("page"), time: state.now, workshop: source.workshop, ...event }));
      const reply = events.length && whatIf.isWanted ? await whatIf.first(events, draft.plan) : {};
      if (!whatIf.isWanted) return;
      const isAwaited = this.#isAwaited && !whatIf.hasLostItsPlan;
      this.#isAwaited = false;
      if (!this.#present(draft, events, reply)) return;
      if (isAwaited && !reply.outcome.rejected.length && !reply.outcome.warnings.length) return void this.#send();
      const update = (next) => (next ? this.#present(draft, events, next) : this.#changed(0));
      whatIf.keepFresh(update, { isFixed: Boolean(draft.isFixed) });
    } catch (error) {
      if (whatIf.isWanted) this.#tellFault(error);
    }
  }

  /** Gives whether there is something to apply. */
  #present(draft, events, { outcome, calendars }) {
    if (draft.mustBeNew && outcome?.changes.some((change) => !change.is_new)) {
      // Someone else has just taken the name. With the latest plan, the form refuses it or finds another.
      const whatIf = this.#whatIf;
      this.#setReady(null);
      whatIf.stop();
      this.#page.source.reload().then(() => whatIf === this.#whatIf && this.#changed(TYPING));
      return false;
    }
    const works = outcome?.accepted.length > 0;
    const told = outcome ? outcomeOf(outcome, events, this.#page.state.zone, draft) : [];
    this.#tell([...(draft.told ?? []), ...((outcome && draft.tell?.(outcome)) ?? []), ...told], outcome?.rejected.map(({ reason }) => fieldOf(reason)));
    this.#preview(works && outcome.schedule ? { revision: outcome.schedule, calendars } : null);
    this.#apply.textContent = works && outcome.rejected.length ? "Apply the rest" : (draft.verb ?? "Apply");
    this.#progress.textContent = works ? this.#whatIf.progress : "";
    const accepted = new Set(outcome?.accepted);
    this.#setReady(works ? { events: events.filter(({ id }) => accepted.has(id)), plan: outcome.plan, done: draft.done } : null);
    return works;
  }

  #tellFault(error) {
    const isHint = error instanceof Unfit && !error.field;
    const fault = error instanceof Unfit ? error.message : this.#describe(error);
    const mayPass = !(error instanceof Unfit || (error.status < 500 && error.status !== 409));
    const again = mayPass && button("Try again", () => this.#changed(0));
    this.#isAwaited = false;
    this.#progress.textContent = "";
    this.#tell([make(isHint ? "p.muted" : "p.refusal", fault), again], [error.field ?? fieldOf(error.message)]);
    this.#preview(null);
  }

  #tell(lines, faultyFields = []) {
    const wasOpen = [...this.#result.querySelectorAll("details")].map(({ open }) => open);
    const hadFocus = this.#result.contains(document.activeElement);
    this.#result.replaceChildren(...lines.filter(Boolean));
    this.#result.querySelectorAll("details").forEach((each, at) => (each.open = Boolean(wasOpen[at])));
    if (hadFocus) (this.#result.querySelector("input:checked") ?? this.#result).focus({ preventScroll: true });
    this.#result.ariaBusy = null;
    for (const control of this.#fields.elements)
      control.ariaInvalid = control.name && faultyFields.includes(control.name) ? "true" : null;
  }

  #describe(error) {
    return error.status ? inPlainWords(error.message, this.#page.state.zone) : "The service did not answer.";
  }

  #submit() {
    if (!this.#page.source.mayChange) return;
    if (this.#ready) return void this.#send();
    this.#isAwaited = this.#result.ariaBusy === "true";
    if (this.#isAwaited) this.#progress.textContent = "It is applied as soon as it is worked out.";
  }

  async #send() {
    if (this.#saving) return;
    const [ready, saving] = [this.#ready, (this.#saving = {})];
    const unlock = (text) => {
      if (this.#saving !== saving) return;
      [this.#saving, this.#fields.disabled, this.#apply.ariaDisabled] = [null, false, null];
      this.#fail(text);
    };
    this.#whatIf.stop();
    this.#fields.disabled = true;
    this.#apply.focus();
    this.#apply.ariaDisabled = "true";
    this.#fail("");
    this.#progress.textContent = "";
    const slow = setTimeout(unlock, SLOW_SAVE, "The service has not answered yet. It is safe to try again, or to close this.");
    const reply = await ask("events", { plan: ready.plan }, ready.events).catch((error) => ({ error }));
    clearTimeout(slow);
    if (reply.error?.status === 409 || !reply.error) await this.#page.source.reload();
    if (this.#ready !== ready) return this.#announceLate(ready, reply);
    if (reply.error && reply.error.status !== 409) return unlock(`${this.#describe(reply.error)} It is safe to try again.`);
    unlock("");
    this.#conclude(ready, reply);
  }

  #conclude(ready, { error, accepted, rejected }) {
    if (error) {
      this.#changed(0, ready.plan);
      const cause = this.#describe({ ...error, message: error.message.replace(/; nothing was stored.*/, "") });
      return this.#fail(`Nothing was applied, since the plan has moved on. ${cause} Look at it again.`);
    }
    if (!rejected.length) {
      this.close();
      return this.#announce(ready.done);
    }
    this.#setReady(null);
    this.#preview(null);
    this.#tell([
      make("p", `The plan has changed since the what-if.${accepted.length ? " The rest is applied." : ""}`),
      refusals(rejected, ready.events, this.#page.state.zone),
    ]);
  }

  /** The form has been closed or changed meanwhile. */
  #announceLate({ done }, { error, rejected }) {
    if (error?.status || rejected?.length) this.#announce("Your last change was not applied.");
    else this.#announce(error ? "The service did not answer. History shows whether your change is applied." : done);
  }

  #announce(text) {
    this.#toast.textContent = text;
    clearTimeout(this.#toastTimer);
    this.#toastTimer = setTimeout(() => (this.#toast.textContent = ""), TOAST);
  }
}
