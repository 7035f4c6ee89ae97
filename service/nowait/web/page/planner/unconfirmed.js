// Asks the planner about orders that are probably finished, and sends the answer as reports.

import { make } from "../dom.js";
import { inPlainWords, newId } from "../events.js";
import { duration } from "../times.js";
import { ask } from "../token.js";
import { button } from "../fields.js";

const MOST_ASKED = 50;

const comesBack = ({ operation, remaining }) =>
  remaining ? `${operation} is planned with ${duration(remaining)} left` : `${operation} is planned again in full`;

export class UnconfirmedOrders {
  element = Object.assign(make("section"), { id: "unconfirmed", hidden: true, ariaLabel: "Unconfirmed orders" });
  #list = make("div");
  #outcome = Object.assign(make("p"), { role: "status", tabIndex: -1 });
  #page;
  #drawn = "";
  #workshop = null;
  #sending = false;

  constructor(page) {
    this.#page = page;
    this.element.append(this.#outcome, this.#list);
  }

  /** Leaves the elements alone unless something differs, so that a click is not lost. */
  draw() {
    const { state, source } = this.#page;
    if (this.#workshop !== (this.#workshop = source.workshop)) this.#outcome.replaceChildren();
    const orders = (state.plan?.openOrders ?? []).filter((order) => order.unconfirmed);
    orders.sort((a, b) => a.completion - b.completion);
    const more = orders.length - MOST_ASKED;
    const children = [
      orders.length && make("h2", orders.length > 1 ? `Are these ${orders.length} orders finished?` : "Is this order finished?"),
      ...orders.slice(0, MOST_ASKED).map((order) => this.#question(order, state.zone)),
      more > 0 && make("p.muted", `and ${more.toLocaleString("en")} more`),
    ].filter(Boolean);
    this.element.hidden = !orders.length && !this.#outcome.hasChildNodes();
    if (this.#drawn !== (this.#drawn = make("div", ...children).innerHTML)) this.#list.replaceChildren(...children);
  }

  #question({ name, operations }, zone) {
    const { id, machine, end } = [...operations.values()].reduce((a, b) => (b.end >= a.end ? b : a));
    const answer = (label, isFinished) => {
      // The next order moves up under the pointer, so the second half of a double click must not answer.
      const control = button(label, (event) => event.detail < 2 && this.#answer(name, isFinished));
      return Object.assign(control, { ariaLabel: `${name}: ${label}` });
    };
    return make(
      "div.question",
      make("strong", name),
      make("small.muted", `${id} on ${machine} probably ended ${zone.moment(end)}, but no report says so.`),
      answer("It is finished", true),
      answer("Not finished", false),
    );
  }

  #answer(order, isFinished) {
    const workshop = this.#workshop;
    return this.#attempt(async () => {
      const { finished, unfinished } = await ask("page/unconfirmed", { workshop, order });
      const sent = await this.#post(workshop, isFinished ? finished : unfinished);
      const said = isFinished ? `${order} is finished.` : `${order} is open again: ${sent.map(comesBack).join(", ")}.`;
      return [`${said} `, button("Undo", () => this.#undo(workshop, order, sent), "link")];
    });
  }

  #undo(workshop, order, sent) {
    const time = this.#page.state.now;
    return this.#attempt(async () => {
      await this.#post(workshop, sent.map(({ id }) => ({ type: "event.withdrawn", time, event: id })));
      return [`Your answer for ${order} is taken back.`];
    });
  }

  async #post(workshop, reports) {
    const events = reports.map((report) => ({ id: newId("page"), workshop, ...report }));
    const [rejection] = (await ask("events", {}, events)).rejected;
    if (rejection) throw Object.assign(new Error(rejection.reason), { status: 200 });
    return events;
  }

  /** One at a time. `action` gives what to say afterwards. */
  async #attempt(action) {
    if (this.#sending) return;
    this.#sending = true;
    const said = await action().catch(({ status, message }) => [
      make("span.bad", status ? inPlainWords(message, this.#page.state.zone) : "The service did not answer. It is safe to try again."),
    ]);
    await this.#page.source.reload();
    const dismiss = () => {
      this.#outcome.replaceChildren();
      this.draw();
    };
    this.#outcome.replaceChildren(...said, " ", button("Dismiss", dismiss, "link"));
    this.#sending = false;
    this.draw();
    this.#outcome.focus({ preventScroll: true });
  }
}
