// When the workshop was last brought in step with the ERP, and what was wrong.
import { make } from "../dom.js";
import { counted } from "../fields.js";
import { seconds } from "../times.js";

const element = Object.assign(make("details"), { id: "sync", hidden: true });
let drawn = "";
addEventListener("pointerdown", ({ target }) => element.contains(target) || (element.open = false));

export function showSync({ state, source }) {
  const { sync, syncedAt } = source;
  element.hidden = !sync;
  const isOverdue = sync?.every && state.now > seconds(sync.time) + 3 * sync.every + 600;
  if (!sync || drawn === (drawn = JSON.stringify([sync, isOverdue, state.zone.name]))) return element;
  const { faults = [], notes = [], changes = 0, source: from } = sync;
  const minute = (time) => state.zone.moment(time - (time % 60));
  const when = minute(seconds(sync.time));
  const title = faults.length ? `Sync failed ${when}` : isOverdue ? `No sync since ${when}` : `Synced ${when}`;
  const outcome = faults.length
    ? `The last sync without a fault was ${syncedAt ? `on ${minute(syncedAt)}` : "never"}.`
    : `It brought ${counted(changes, "change")}.`;
  element.replaceChildren(
    make(faults.length || isOverdue ? "summary.bad" : "summary.muted", title),
    make("div", make("p", `From the ${from}. ${outcome}`), ...faults.map((each) => make("p.bad", each)), ...notes.map((each) => make("p.muted", each))),
  );
  return element;
}
