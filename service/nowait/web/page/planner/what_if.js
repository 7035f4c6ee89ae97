// The what-if of a form as it is filled in: a quick answer, searched on and kept fresh until it is stopped.
import { ask } from "../token.js";

const SEARCHES = [1, 1, 2, 2, 3, 3, 4, 4]; // seconds each. Every one goes on from the plan of the last
const AFTER_NEWS = 2; // more of them
const LOOK_EVERY = 250; // ms
const OLDEST = 30_000; // ms, after which a plan is moved on to the present

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class WhatIf {
  isWanted = true;
  hasLostItsPlan = false; // the plan that the form asked for no longer stands
  #source;
  #events;
  #plan;
  #searches = [];
  #searched = 0;
  #news = "";
  #askedAt = 0;

  /** A search may start from an `earlierPlan`. */
  constructor(source, earlierPlan) {
    [this.#source, this.#plan] = [source, earlierPlan];
  }

  get progress() {
    if (this.#searches.length) return this.#searched ? `Still searching, after ${this.#searched} s…` : "A quick answer. Searching for a better plan…";
    return this.#searched ? `Searched for ${this.#searched} s, both with the change and without it.` : "";
  }

  stop() {
    this.isWanted = false;
  }

  async ask(path, query, body) {
    for (;;) {
      try {
        return await ask(`page/${path}`, { workshop: this.#source.workshop, ...query }, body);
      } catch (error) {
        if (error.status !== 429 || !this.isWanted) throw error;
        await pause(1000 * error.retryAfter);
      }
    }
  }

  /** With a `plan`, that one if it still stands. */
  async first(events, plan) {
    this.#events = events;
    const reply = plan && (await this.#show(plan));
    if (reply) return reply;
    [this.hasLostItsPlan, this.#plan] = [Boolean(plan), plan ?? this.#plan];
    this.#searches = this.#source.searches ? [...SEARCHES] : [];
    return this.#plan && this.#searches.length ? this.#search() : this.#request({});
  }

  /** `update` gets each new reply. A plan that `isFixed` cannot be searched for again, so then it gets null. */
  async keepFresh(update, { isFixed }) {
    if (isFixed && this.hasLostItsPlan) return update(null);
    while (this.isWanted) {
      if (!this.#searches.length && this.#news === this.#source.news && performance.now() < this.#askedAt + OLDEST) {
        await pause(LOOK_EVERY);
        continue;
      }
      // If it fails, the plan on show is still checked when it is applied.
      const reply = await this.#next(isFixed).catch(() => pause(10 * LOOK_EVERY));
      if (this.isWanted && reply !== undefined) update(reply);
    }
  }

  async #next(isFixed) {
    if (this.#searches.length) return this.#search();
    const reply = await this.#show(this.#plan);
    if (reply || isFixed) return reply;
    this.#searches = this.#source.searches ? SEARCHES.slice(0, AFTER_NEWS) : [];
    return this.#searches.length ? this.#search() : this.#request({});
  }

  #show(plan) {
    return this.#request({ plan }).catch((error) => (error.status === 409 ? null : Promise.reject(error)));
  }

  async #search() {
    const [search] = this.#searches;
    const reply = await this.#request({ plan: this.#plan, search });
    this.#searches = reply.outcome.searched ? this.#searches.slice(1) : [];
    this.#searched += reply.outcome.searched ? search : 0;
    return reply;
  }

  async #request(query) {
    const news = this.#source.news;
    const reply = await this.ask("what-if", query, this.#events);
    [this.#plan, this.#news, this.#askedAt] = [reply.outcome.plan, news, performance.now()];
    return reply;
  }
}
