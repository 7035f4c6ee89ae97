// Feeds the page from the running service.

import { offerZones } from "./preferences.js";
import { ask, fragment, setFragment, takeTokenFromAddress } from "./token.js";

const LEAST_PAUSE = 400; // ms between updates, however fast revisions come
const RETRY = 1000;
const TICK = 100;
const FAST = 5; // a clock at more than this many times real speed is a demonstration's

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class LiveSource {
  #workshop;
  #shown = "";
  #clock = null; // the service's time, when it was heard, and how fast it runs

  constructor(page) {
    this.page = page;
  }

  async start() {
    takeTokenFromAddress();
    this.#workshop = fragment().get("workshop");
    this.page.setStatus("still", "Connecting…");
    this.page.clear("Connecting to the service…");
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
    this.#load(workshop).catch(() => (this.#shown = ""));
  }

  explain(order) {
    const query = { workshop: this.page.state.plan.revision.workshop, order: order.name };
    return ask("page/explanation", query).catch((error) => ({
      missing: error.status ? error.message : "The service did not answer.",
    }));
  }

  async #take({ workshops, now, not_ready: trouble }) {
    const { page } = this;
    this.#setClock(now);
    const revisions = new Map(workshops);
    this.#workshop ??= workshops[0]?.[0];
    page.setStatus(trouble ? "still" : "live", trouble ? `Not ready: ${trouble}` : "Live");
    page.setWorkshops([...new Set([...revisions.keys(), this.#workshop ?? []].flat())], this.#workshop);
    if (!revisions.has(this.#workshop)) {
      this.#shown = "";
      page.clear(
        this.#workshop
          ? "This instance has no plan for this workshop."
          : "No plan yet. It appears here with the first order.",
      );
    } else if (this.#shown !== `${revisions.get(this.#workshop)} ${this.#workshop}`) {
      await this.#load(this.#workshop);
    }
  }

  async #load(workshop) {
    const { revision, calendars, history, promise, standards } = await ask("page/plan", { workshop });
    if (workshop !== this.#workshop) return;
    this.#shown = `${revision.revision} ${workshop}`;
    offerZones(this.page, calendars.zone);
    this.page.setPromise(promise);
    this.page.setStandards(standards);
    if (this.page.show(revision, calendars, history, this.#now())) this.page.gantt.showAhead();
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
