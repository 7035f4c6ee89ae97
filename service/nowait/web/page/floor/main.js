// The operator's screen: in turn it sends the taps that are waiting, and asks how the machine stands.

import { byId, make, memory } from "../dom.js";
import { inPlainWords } from "../events.js";
import { ask, fragment, keepTokenOnDevice, takeTokenFromAddress, takeTokenFromDevice } from "../token.js";
import { PATIENCE, deliver } from "./delivery.js";
import { Screen, addressOf } from "./screen.js";
import { allTaps, remove, takeOverOutbox, update, waiting } from "./taps.js";

const ASK_EVERY = 2000;
const SAID_FOR = 8000;

const device = memory("localStorage");
let wake = () => {};
let woken = false;
let said = { text: "", at: 0 };
let trouble = null;
let refusalsShown = "";

const screen = new Screen(() => {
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
  const isRecent = Math.abs(Date.now() - said.at) < SAID_FOR;
  let [text, tone] = isRecent ? [`✓ ${said.text}`, "good"] : ["Live", ""];
  if (count) [text, tone] = ["Sending…", ""];
  if (trouble) [text, tone] = [`${trouble}. ${count ? `${unsent}.` : "Trying again…"}`, "warning"];
  if (byId("status").textContent !== text)
    Object.assign(byId("status"), { textContent: text, className: tone });
  showRefusals();
}

/** Each stays, also over a reload, until the operator has dealt with it. */
function showRefusals() {
  const refused = allTaps().filter((tap) => tap.status === "refused");
  if (refusalsShown === (refusalsShown = JSON.stringify(refused))) return;
  const button = (label, act) =>
    Object.assign(make("button", label), {
      onclick() {
        act();
        showStatus();
        hurry();
      },
    });
  const notice = ({ id, said, event, cause }) =>
    make(
      "div",
      make("span", `Not recorded. ${cause} Your tap at ${screen.zone.clock(event.time)} was “${said}”.`),
      button("OK", () => remove(id)),
      button("Send anyway", () => update(id, { status: "waiting", isForced: true })),
    );
  byId("refusal").replaceChildren(...refused.map(notice));
}

async function turn() {
  const [address, text] = [location.hash, screen.sought];
  const [workshop, machine] = [screen.workshop, fragment().get("machine")];
  const query = Object.entries({ workshop, machine, find: text || null }).filter(([, value]) => value !== null);
  let arrived = null;
  try {
    await deliver(screen.zone, (tap) => (arrived = tap));
    const heardAt = Date.now();
    const view = await ask("page/floor", query, undefined, PATIENCE);
    trouble = view.not_ready && `Not ready: ${view.not_ready}`;
    if (address === location.hash) screen.take({ ...view, machine, heardAt }, text);
    if (view.role === "floor") keepTokenOnDevice();
  } catch (error) {
    trouble = error.status ? inPlainWords(error.message, screen.zone).slice(0, -1) : "No connection";
    screen.lose(error.status === 404 && trouble);
  }
  if (arrived) said = { text: arrived.said, at: Date.now() };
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

/** A barcode scanner types wherever the focus is, and ends with Enter. The next scan replaces its text. */
function listenToTools() {
  const [find, who] = [byId("find"), byId("who")];
  addEventListener("keydown", ({ key, target, ctrlKey, metaKey, altKey }) => {
    const isTaken = target.matches("input") || document.querySelector("dialog[open]");
    if (/^\S$/u.test(key) && !(isTaken || ctrlKey || metaKey || altKey || byId("tools").hidden)) find.select();
  });
  find.addEventListener("input", () => {
    screen.draw();
    hurry();
  });
  byId("tools").addEventListener("submit", (event) => {
    event.preventDefault();
    document.activeElement.blur();
  });
  who.value = device.get("who") ?? "";
  who.addEventListener("input", () => {
    device.set("who", who.value);
    screen.draw();
  });
}

const dark = matchMedia("(prefers-color-scheme: dark)");
const setTheme = () =>
  (document.documentElement.dataset.theme = device.get("theme") ?? (dark.matches ? "dark" : "light"));
dark.addEventListener("change", setTheme);
setTheme();

takeTokenFromDevice();
takeTokenFromAddress();
takeOverOutbox();
listenToTools();
byId("workshop").addEventListener(
  "change",
  ({ target }) => (location.hash = addressOf({ workshop: target.value })),
);
addEventListener("hashchange", () => {
  takeTokenFromAddress();
  screen.open();
  hurry();
});
addEventListener("online", hurry);
document.addEventListener("visibilitychange", hurry);
screen.open();
showRefusals();
run();
