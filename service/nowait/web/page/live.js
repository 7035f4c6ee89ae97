// Feeds the page from the running service. A what-if may take the place of its plan for a while.

import { byId } from "./dom.js";
import { offerZones } from "./preferences.js";
import { seconds } from "./times.js";
import { ask, fragment, setFragment, takeTokenFromAddress } from "./token.js";

const LEAST_PAUSE = 400; // ms between updates, however fast revisions come
const DEFAULT_WORKSHOP = "default";
const RETRY = 1000;
const TICK = 100;
const CLOCK_SKEW = 600; // s; twice what an event may move a workshop ahead of the clock
const FAST = 5; // a clock at more than this many times real speed is a demonstration's

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class LiveSource {
  news = ""; // differs after each commit of the service
  onNews = () => {};
  role = "planner";
  settings = {};
  sync = null; // the last `export.read` of a sync
  syncedAt = 0;
  overtime = [];
  overtimeNames = []; // also of what is over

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

  get mayChange() {
    return Boolean(this.page.propose) && this.role === "planner";
  }

  /** Whether the service has a search. */
  get searches() {
    return Boolean(this.settings.searches);
  }

  /** Of the service's plan, with those that have ended lately. */
  allOutages() {
    const { machines = [], resources = [] } = this.#live?.calendars ?? {};
    const read = (kind) => ([name, , outages]) =>
      outages.map(([from, until, estimated, outage, count]) => ({ kind, name, from, until, estimated, outage, count }));
    return [...machines.flatMap(read("machine")), ...resources.flatMap(read("resource"))];
  }

  /** Those of the service's plan that are under way or ahead. */
  get outages() {
    return this.allOutages().filter(({ until, estimated }) => estimated || until > this.page.state.now);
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
    const loads = [this.#load(this.#workshop).catch(() => (this.#shown = "")), this.#loadFloorNews(this.#workshop)];
    return Promise.all(loads).then(() => this.onNews());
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
        if (seen !== news.stamp) {
          await this.#loadFloorNews(this.#workshop);
          this.onNews();
        }
        this.news = seen = news.stamp;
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

  async #take({ workshops, now, not_ready: trouble, user }) {
    const { page } = this;
    if (this.role !== (this.role = user.role)) page.onChange();
    this.#setClock(now);
    this.#tick();
    const revisions = new Map(workshops);
    this.#workshop ??= workshops[0]?.[0];
    const isAhead = this.#live && seconds(this.#live.revision.time) > now + CLOCK_SKEW;
    const warning = trouble ? `Not ready: ${trouble}` : isAhead && "This plan lies in the future: check the server's clock";
    page.setStatus(warning ? "still" : "live", warning || ["Live", user.name].filter(Boolean).join(" · "));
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
    const { revision, calendars, history, settings, standards, stock } = await ask("page/plan", { workshop });
    if (workshop !== this.#workshop) return;
    this.#shown = `${revision.revision} ${workshop}`;
    [this.#live, this.#isHeard] = [{ revision, calendars, history }, true];
    this.settings = settings;
    this.page.setPromise(settings.promise);
    this.page.setStandards(standards);
    this.page.setStock(stock);
    if (this.#preview) this.page.onChange();
    else this.#present();
  }

  /** A report that agrees with the plan gives no revision. If this fails, it comes with the next news. */
  async #loadFloorNews(workshop) {
    const found = this.#live && (await ask("page/floor-news", { workshop }).catch(() => null));
    if (!found || workshop !== this.#workshop) return;
    [this.overtime, this.overtimeNames] = [found.overtime, found.overtime_names];
    [this.sync, this.syncedAt] = [found.sync, found.synced_at];
    this.page.setStarted(found.started);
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
