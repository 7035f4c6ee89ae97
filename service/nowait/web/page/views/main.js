// The live page: the chart, and the views that can take its place.
//
// A view is `{ id, label, controls, load(ask), draw(data) }`. It is loaded when it is opened, when one of its
// controls changes, and again after news.
import { byId, make, press } from "../dom.js";
import { inPlainWords } from "../events.js";
import { page } from "../main.js";
import { ask } from "../token.js";
import { historyView } from "./history.js";
import { loadView } from "./load.js";
import { outagesView } from "./outages.js";
import { paperView } from "./paper.js";
import { performanceView } from "./performance.js";
import { showSync } from "./sync.js";

const LEAST_PAUSE = 1500; // ms between two loads for news, and at least ten times what the last one took

const views = [loadView, performanceView, historyView, outagesView, paperView].map((view) => view(page));
const [controls, content] = [make("div.tools"), Object.assign(make("div.content"), { tabIndex: -1 })];
const section = Object.assign(make("section", controls, content), { id: "view", hidden: true });
let [shown, asked, drawn] = [null, 0, ""];
let [timer, freeAt] = [0, 0];

async function load() {
  const [view, turn, began] = [shown, ++asked, performance.now()];
  const { source, state } = page;
  const ofWorkshop = (path, query) => ask(`page/${path}`, { workshop: source.workshop, timezone: state.zone.name, ...query });
  const data = await (source.revision ? view.load(ofWorkshop) : Promise.reject(new Error("There is no plan yet."))).catch(
    (error) => ({ fault: error.status || !source.revision ? inPlainWords(error.message, state.zone) : "The service did not answer." }),
  );
  if (turn !== asked) return;
  // Unless something differs it is left alone, so that a click or a selection is not lost.
  if (drawn !== (drawn = JSON.stringify([view.id, state.zone.name, source.mayChange, data])))
    content.replaceChildren(...(data.fault ? [make("p.bad", data.fault)] : view.draw(data)).filter(Boolean));
  content.ariaBusy = null;
  freeAt = performance.now() + Math.max(LEAST_PAUSE, 10 * (performance.now() - began));
}

function reload() {
  content.ariaBusy = "true";
  load();
}

function show(view) {
  [shown, drawn] = [view, ""];
  asked++;
  for (const each of [null, ...views]) press(`view-${each?.id ?? "plan"}`, each === view);
  section.hidden = !view;
  document.body.dataset.view = view?.id ?? "";
  if (!view) return;
  section.ariaLabel = view.label;
  controls.replaceChildren(...view.controls);
  controls.hidden = !view.controls.length;
  content.replaceChildren();
  reload();
}

function tab(view) {
  const element = Object.assign(make("button", view?.label ?? "Plan"), { id: `view-${view?.id ?? "plan"}` });
  element.addEventListener("click", () => show(view));
  return element;
}

export const showPlan = () => show(null);

page.source.onNews = () => {
  showSync(page);
  if (shown) timer ||= setTimeout(() => ((timer = 0), shown && load()), freeAt - performance.now());
};
controls.addEventListener("input", reload);
for (const id of ["workshop", "zone"]) byId(id).addEventListener("change", () => shown && reload());
const tabs = Object.assign(make("span.group", ...[null, ...views].map(tab)), { id: "views" });
byId("overview").before(Object.assign(make("div", tabs), { id: "menu" }));
byId("status").after(showSync(page));
setInterval(showSync, 60_000, page); // a sync that has stopped brings no news
byId("chart").after(section);
show(null);
