// The operator's screen: in turn it sends what is in the outbox, and asks how the machine stands.

import { byId, memory } from "../dom.js";
import { inPlainWords } from "../events.js";
import { ask, fragment, keepTokenOnDevice, takeTokenFromAddress, takeTokenFromDevice } from "../token.js";
import { remove, waiting } from "./outbox.js";
import { Screen, addressOf } from "./screen.js";

const ASK_EVERY = 2000;
const PATIENCE = 8000; // a connection that hangs is given up soon, since sending again does no harm
const SAID_FOR = 8000;
const MOST_AT_ONCE = 500;

let wake = () => {};
let woken = false;
let said = { text: "", at: 0 };
let trouble = null;

const screen = new Screen((text) => {
  said = { text, at: 0 };
  showStatus();
  hurry();
});

function hurry() {
  woken = true;
  wake();
}

function showStatus() {
  const count = waiting().length;
  const unsent =
    count === 1 ? "1 report is kept, and will be sent" : `${count} reports are kept, and will be sent`;
  const isRecent = Date.now() - said.at < SAID_FOR;
  let [text, tone] = isRecent ? [`✓ ${said.text}`, "good"] : ["Live", ""];
  if (count) [text, tone] = ["Sending…", ""];
  if (trouble) [text, tone] = [`${trouble}. ${count ? `${unsent}.` : "Trying again…"}`, "warning"];
  if (byId("status").textContent !== text)
    Object.assign(byId("status"), { textContent: text, className: tone });
}

function refuse(reasons) {
  said = { text: "", at: 0 };
  byId("refusal").hidden = false;
  byId("refusal").firstChild.textContent =
    `Not recorded. ${reasons.map((each) => inPlainWords(each, screen.zone)).join(" ")}`;
}

async function deliver(events) {
  try {
    const { rejected } = await ask("events", {}, events, PATIENCE);
    if (said.text) said.at = Date.now(); // however long it took, the operator gets to see that it arrived
    if (rejected.length) refuse(rejected.map((each) => each.reason));
  } catch (error) {
    if (![400, 413].includes(error.status)) throw error;
    refuse([error.message]); // sending it again would not help, and would hold up all later reports
  }
}

async function turn() {
  const [events, address] = [waiting().slice(0, MOST_AT_ONCE), location.hash];
  const query = [...fragment()].filter(([name]) => name === "workshop" || name === "machine");
  try {
    if (events.length) await deliver(events);
    const view = await ask("page/floor", query, undefined, PATIENCE).catch((error) => {
      if (error.status !== 404) throw error;
      screen.forget();
      screen.say(inPlainWords(error.message, screen.zone));
    });
    remove(events); // only now, or the screen would show them undone for a moment
    trouble = view?.not_ready && `Not ready: ${view.not_ready}`;
    if (view && address === location.hash) screen.take(view, Date.now());
    if (view?.role === "floor") keepTokenOnDevice();
  } catch (error) {
    trouble = error.status ? inPlainWords(error.message, screen.zone).slice(0, -1) : "No connection";
  }
  screen.draw();
  showStatus();
}

async function run() {
  for (;;) {
    woken = false;
    await turn();
    if (!woken) await new Promise((resolve) => setTimeout((wake = resolve), ASK_EVERY));
  }
}

const dark = matchMedia("(prefers-color-scheme: dark)");
const setTheme = () =>
  (document.documentElement.dataset.theme =
    memory("localStorage").get("theme") ?? (dark.matches ? "dark" : "light"));
dark.addEventListener("change", setTheme);
setTheme();

takeTokenFromDevice();
takeTokenFromAddress();
byId("refusal").lastChild.addEventListener("click", () => (byId("refusal").hidden = true));
byId("workshop").addEventListener(
  "change",
  ({ target }) => (location.hash = addressOf({ workshop: target.value })),
);
addEventListener("hashchange", () => {
  takeTokenFromAddress();
  screen.forget();
  hurry();
});
addEventListener("online", hurry);
document.addEventListener("visibilitychange", hurry);
screen.forget();
run();
