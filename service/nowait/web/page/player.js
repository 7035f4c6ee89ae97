// Plays back the recording in a saved file, with a slider over its revisions.

import { byId, clamp, press } from "./dom.js";
import { offerZones } from "./preferences.js";
import { unpack } from "./recording.js";
import { seconds } from "./times.js";

const FRAME = 250; // ms for each revision while playing

export class Player {
  #recordings;
  #recording;
  #history;
  #timer = 0;

  constructor(page) {
    this.page = page;
  }

  async start(base64) {
    const { shared, recordings } = await unpack(base64);
    this.#recordings = recordings;
    this.page.setStatus("still", shared.title);
    offerZones(this.page, shared.zone);
    this.page.setPromise(shared.promise);
    if (!recordings.size) return this.page.clear("The log has no event that could be planned.");
    byId("slider").addEventListener("input", (event) => this.seek(event.target.value - 1));
    byId("earlier").addEventListener("click", () => this.seek(this.#recording.index - 1));
    byId("later").addEventListener("click", () => this.seek(this.#recording.index + 1));
    byId("play").addEventListener("click", () => this.#play(!this.#timer));
    this.open(recordings.keys().next().value);
  }

  /** Opens at the revision with the most work ahead, since a replay's last one has none left. */
  open(workshop) {
    const { frames } = (this.#recording = this.#recordings.get(workshop));
    this.#history = frames.map((frame) => frame.revision);
    this.page.setWorkshops([...this.#recordings.keys()], workshop);
    byId("player").hidden = byId("history").hidden = frames.length < 2;
    byId("slider").max = frames.length;
    this.seek(frames.reduce((best, frame, index) => (frame.ahead >= frames[best].ahead ? index : best), 0));
    this.page.gantt.showAll();
  }

  seek(wanted) {
    const { page } = this;
    const recording = this.#recording;
    recording.seek(clamp(wanted, 0, recording.frames.length - 1));
    byId("slider").value = recording.index + 1;
    byId("position").value = `${recording.index + 1} of ${recording.frames.length}`;
    page.setStandards(recording.standards);
    page.setStock(recording.stock);
    page.show(recording.revision, recording.calendars, this.#history);
  }

  async explain(order) {
    const found = this.#recording.explanation(order.name);
    const holds = found && seconds(found.completion) === order.completion && seconds(found.due) === order.due;
    return holds
      ? found
      : {
          missing:
            "This file has no explanation of it at this revision. The command nowait explain gives one.",
        };
  }

  #play(playing) {
    const atEnd = () => this.#recording.index === this.#recording.frames.length - 1;
    clearInterval(this.#timer);
    if (playing && atEnd()) this.seek(0);
    this.#timer =
      playing && setInterval(() => (atEnd() ? this.#play(false) : this.seek(this.#recording.index + 1)), FRAME);
    press("play", playing);
  }
}
