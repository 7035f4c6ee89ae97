// Buttons, keys and the search box.

import { byId, press } from "./dom.js";
import { listenToGestures } from "./gestures.js";
import { matchingOrders } from "./panels.js";

const ZOOM = 1.6;
const STRIDE = 120; // pixels for each press of an arrow key
const BUTTON_KEYS = {
  m: "by-machine",
  r: "by-resource",
  o: "by-order",
  "+": "zoom-in",
  "=": "zoom-in",
  "-": "zoom-out",
  n: "now",
  f: "fit",
  a: "squeeze",
  ",": "earlier",
  ".": "later",
};
const ARROWS = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
  PageUp: [0, -4],
  PageDown: [0, 4],
};

export function connectControls(page) {
  const { gantt } = page;
  const actions = {
    "by-machine": () => page.showBy("machine"),
    "by-resource": () => page.showBy("resource"),
    "by-order": () => page.showBy("order"),
    "zoom-in": () => gantt.zoom(ZOOM),
    "zoom-out": () => gantt.zoom(1 / ZOOM),
    now: () => gantt.follow(true),
    fit: () => gantt.showAll(),
    squeeze: () => {
      press("squeeze", (gantt.squeezed = !gantt.squeezed));
      gantt.arrange();
    },
    "tab-orders": () => showTab(page, "orders"),
    "tab-next": () => showTab(page, "next"),
    "tab-stock": () => showTab(page, "stock"),
    "tab-standards": () => showTab(page, "standards"),
  };
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
  byId("workshop").addEventListener("change", (event) => page.source.open(event.target.value));
  byId("panel").addEventListener("click", ({ target, detail }) => {
    if (detail > 1) return; // the first half of a double click has put something else under the pointer
    if (target.id === "close") page.select(null);
    else choose(page, page.state.plan?.orders.get(target.closest("[data-order]")?.dataset.order));
  });
  listenToGestures(gantt, {
    onHover: (pointer) => page.hover(pointer),
    onClick: ({ lane, time, operation }) =>
      page.select(operation?.order ?? (time === undefined ? lane?.order : null)),
  });
  connectSearch(page, byId("search"));
  addEventListener("keydown", (event) => takeKey(page, event));
}

function choose(page, order) {
  if (!order) return;
  page.select(order);
  page.gantt.reveal(order);
}

function showTab(page, tab) {
  page.tab = tab;
  page.select(null);
}

function connectSearch(page, box) {
  box.addEventListener("input", () => showTab(page, "orders"));
  box.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && page.state.plan)
      choose(page, matchingOrders(page.state.plan, box.value)[0]);
    if (event.key === "Escape") box.value = "";
    if (event.key === "Enter" || event.key === "Escape") page.gantt.canvas.focus();
  });
}

function takeKey(page, event) {
  const { key, target } = event;
  if (key === "Escape") return page.select(null);
  const ownsKey =
    target.matches("select, input:not([type=range])") || (key in ARROWS && target.matches("input, aside *, dialog *"));
  // Many keyboards have the brackets under AltGr or Option.
  const isShortcut = event.metaKey || ((event.ctrlKey || event.altKey) && !"[]".includes(key));
  if (ownsKey || isShortcut) return;
  if (key === "/") byId("search").select();
  else if (key === "[" || key === "]") page.stepThrough(key === "]" ? 1 : -1);
  else if (key in ARROWS) page.gantt.pan(...ARROWS[key].map((sign) => sign * STRIDE));
  else if (key.toLowerCase() in BUTTON_KEYS) byId(BUTTON_KEYS[key.toLowerCase()]).click();
  else return;
  event.preventDefault();
}
