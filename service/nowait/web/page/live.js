// Feeds the page from the running service. A what-if may take the place of its plan for a while.

import { byId } from "./dom.js";
import { offerZones } from "./preferences.js";
import { ask, fragment, setFragment, takeTokenFromAddress } from "./token.js";

const LEAST_PAUSE = 400; // ms between updates, however fast revisions come
const DEFAULT_WORKSHOP = "default";
const RETRY = 1000;
const TICK = 100;
const FAST = 5; // a clock at more than this many times real speed is a demonstration's

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class LiveSource {
  #workshop;
  #shown = "";
  #live = null; // the service's plan, or else
  #absence = "Connecting to the service…"; // why there is none
  #preview = null;
  #isHeard = false;
  #clock = null; // the service's time, when it was heard, and how fast it runs

  constructor(page) {
    this.page = page;
  }

  get workshop() {
    return this.#workshop ?? DEFAULT_WORKSHOP;
  }

  get revision() {
    return this.#live?.revision.revision ?? 0;
  }

  /** Whether the service is ready, and has no open order in this workshop. */
  get isEmpty() {
    return this.#isHeard && !this.#live?.revision.orders.length;
  }

  /** Whether an order is in the service's plan, and not only in a what-if. */
  holds(order) {
    return Boolean(this.#live?.revision.orders.some((row) => row.order === order));
  }

  /** Shows `{ revision, calendars }` in place of the service's plan, or with null that plan again. */
  preview(plan) {
    if (plan === this.#preview) return;
    this.#preview = plan;
    this.#present();
  }

  /** Takes the latest plan at once. If that fails, it comes with the next news. */
  reload() {
    this.#workshop = this.workshop;
    return this.#load(this.#workshop).catch(() => (this.#shown = ""));
  }

  async start() {
    takeTokenFromAddress();
    this.#workshop = fragment().get("workshop");
    this.page.setStatus("still", "Connecting…");
    this.#present();
    setInterval(() => this.#tick(), TICK);
    for (let seen = ""; ;) {
      try {
        const news = await ask("page/news", { seen });
        await this.#take(news);
        seen = news.stamp;
        await pause(LEAST_PAUSE);
      } catch (error) {
        [seen, this.#shown] = ["", ""];
        if (error.status !== 404) this.#lose(error); // a workshop may just have gone to another instance
        await pause(RETRY);
      }
    }
  }

  open(workshop) {
    setFragment("workshop", (this.#workshop = workshop));
    this.reload();
  }

  explain(order) {
    if (this.#preview) return Promise.resolve({ missing: "This is a what-if." });
    const query = { workshop: this.page.state.plan.revision.workshop, order: order.name };
    return ask("page/explanation", query).catch((error) => ({
      missing: error.status ? error.message : "The service did not answer.",
    }));
  }

  async #take({ workshops, now, not_ready: trouble }) {
    const { page } = this;
    this.#setClock(now);
    this.#tick();
    const revisions = new Map(workshops);
    this.#workshop ??= workshops[0]?.[0];
    page.setStatus(trouble ? "still" : "live", trouble ? `Not ready: ${trouble}` : "Live");
    page.setWorkshops([...new Set([...revisions.keys(), this.#workshop ?? []].flat())], this.#workshop);
    if (!revisions.has(this.#workshop)) {
      // A service that is stopping or starting lists nothing, and the last plan is still the best there is.
      if (trouble && this.#live && this.#live.revision.workshop === this.#workshop) {
        this.#shown = "";
        return;
      }
      [this.#shown, this.#live, this.#isHeard] = ["", null, !trouble];
      this.#absence = this.#workshop
        ? "This instance has no plan for this workshop."
        : "No plan yet. It appears here with the first order.";
      if (trouble) this.#absence = `The service is not ready: ${trouble}.`;
      if (!this.#preview) this.#present();
    } else if (this.#shown !== `${revisions.get(this.#workshop)} ${this.#workshop}`) {
      await this.#load(this.#workshop);
    }
  }

  async #load(workshop) {
    const { revision, calendars, history, promise, standards, stock } = await ask("page/plan", { workshop });
    if (workshop !== this.#workshop) return;
    this.#shown = `${revision.revision} ${workshop}`;
    [this.#live, this.#isHeard] = [{ revision, calendars, history }, true];
    this.page.setPromise(promise);
    this.page.setStandards(standards);
    this.page.setStock(stock);
    if (this.#preview) this.page.onChange();
    else this.#present();
  }

  #present() {
    const { page } = this;
    const { revision, calendars } = this.#preview ?? this.#live ?? {};
    if (!revision) return page.clear(this.#absence);
    offerZones(page, calendars.zone);
    if (page.show(revision, calendars, this.#live?.history ?? [], this.#now())) page.gantt.showAhead();
    if (this.#preview) byId("revision").textContent = "What-if: nothing is applied yet";
  }

  #setClock(now) {
    const [before, heard] = [this.#clock, performance.now() / 1000];
    const speed = before && (now - before.now) / (heard - before.heard);
    this.#clock = { now, heard, speed: speed > FAST ? speed : 1 };
  }

  #now() {
    const clock = this.#clock;
    return clock && Math.floor(clock.now + (performance.now() / 1000 - clock.heard) * clock.speed);
  }

  #tick() {
    const now = this.#now();
    if (now && now !== this.page.state.now && !document.hidden) this.page.setNow(now);
  }

  #lose(error) {
    this.#clock = null;
    this.page.setStatus(
      "lost",
      error.status ? `Not updating: ${error.message}` : "Connection lost, trying again",
    );
  }
}
