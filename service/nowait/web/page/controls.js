// Buttons, keys and the search box.

import { byId, press } from "./dom.js";
import { listenToGestures } from "./gestures.js";
import { matchingOrders } from "./panels.js";

const ZOOM = 1.6;
const STRIDE = 120; // pixels for each press of an arrow key
const BUTTON_KEYS = {
  m: "by-machine",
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

export function connectControls(board) {
  const { gantt } = board;
  const actions = {
    "by-machine": () => showBy(board, "machine"),
    "by-order": () => showBy(board, "order"),
    "zoom-in": () => gantt.zoom(ZOOM),
    "zoom-out": () => gantt.zoom(1 / ZOOM),
    now: () => gantt.follow(true),
    fit: () => gantt.showAll(),
    squeeze: () => {
      press("squeeze", (gantt.squeezed = !gantt.squeezed));
      gantt.arrange();
    },
    "tab-orders": () => showTab(board, "orders"),
    "tab-next": () => showTab(board, "next"),
  };
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
  byId("workshop").addEventListener("change", (event) => board.source.open(event.target.value));
  byId("panel").addEventListener("click", ({ target }) => {
    if (target.id === "close") board.select(null);
    else choose(board, board.state.plan?.orders.get(target.closest("[data-order]")?.dataset.order));
  });
  listenToGestures(gantt, {
    onHover: (pointer) => board.hover(pointer),
    onClick: ({ lane, time, operation }) =>
      board.select(operation?.order ?? (time === undefined ? lane?.order : null)),
  });
  connectSearch(board, byId("search"));
  addEventListener("keydown", (event) => takeKey(board, event));
}

function choose(board, order) {
  if (!order) return;
  board.select(order);
  board.gantt.reveal(order);
}

function showBy({ gantt, state }, by) {
  for (const name of ["machine", "order"]) press(`by-${name}`, name === by);
  gantt.by = by;
  gantt.view.scroll = 0;
  gantt.arrange();
  if (state.selected) gantt.reveal(state.selected);
}

function showTab(board, tab) {
  board.tab = tab;
  board.select(null);
}

function connectSearch(board, box) {
  box.addEventListener("input", () => showTab(board, "orders"));
  box.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && board.state.plan)
      choose(board, matchingOrders(board.state.plan, box.value)[0]);
    if (event.key === "Escape") box.value = "";
    if (event.key === "Enter" || event.key === "Escape") board.gantt.canvas.focus();
  });
}

function takeKey(board, event) {
  const { key, target } = event;
  if (key === "Escape") return board.select(null);
  const ownsKey =
    target.matches("select, input:not([type=range])") || (key in ARROWS && target.matches("input, aside *"));
  if (ownsKey || event.ctrlKey || event.metaKey || event.altKey) return;
  if (key === "/") byId("search").select();
  else if (key in ARROWS) board.gantt.pan(...ARROWS[key].map((sign) => sign * STRIDE));
  else if (key.toLowerCase() in BUTTON_KEYS) byId(BUTTON_KEYS[key.toLowerCase()]).click();
  else return;
  event.preventDefault();
}
