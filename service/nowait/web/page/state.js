// What the page shows. A source, live or recorded, feeds it revisions; the controls change how it looks.

import { blockersOf, stepsOf } from "./chain.js";
import { showDetails } from "./details.js";
import { byId, press, setOptions } from "./dom.js";
import { Gantt } from "./gantt.js";
import { hasUnits } from "./hours.js";
import { figures, nextWork, orderList } from "./panels.js";
import { readPlan } from "./plan.js";
import { standardTimes } from "./standards.js";
import { hasStock, stockPanel } from "./stock.js";
import { Zone } from "./times.js";
import { SOURCES, Trend } from "./trend.js";
import { orderPanel } from "./why.js";

const TABS = { orders: orderList, next: nextWork, stock: stockPanel, standards: standardTimes };

/** What a plant does not use stays out of its legend and its buttons. */
function showLegend({ hasOdds, openOrders, operations, machines, resources }) {
  const holders = [...machines, ...resources];
  const used = {
    p90: hasOdds,
    "by-resource": resources.length,
    "has-wait": operations.some((each) => each.minWait || each.maxWait),
    "has-overlap": operations.some((each) => each.transfer),
    "has-pin": operations.some((each) => each.pinned),
    "has-rush": openOrders.some((each) => each.rushed),
    "has-holiday": holders.some((each) => each.holidays.length),
    "has-overtime": holders.some((each) => each.overtime.length),
    "has-load": holders.some((each) => hasUnits(each) && each.capacity < Infinity),
  };
  for (const [id, isUsed] of Object.entries(used)) byId(id).hidden = !isUsed;
}

export class PageState {
  state = {
    plan: null,
    by: "machine", // what the chart has a row for
    now: 0,
    history: [],
    forecasts: false, // dispatched work is promised its turn, and not its times
    assumesProgress: true, // work starts as planned, with no report
    started: null, // by order, the running work that reports tell of
    standards: null,
    stock: null,
    zone: null,
    palette: null,
    selected: null,
    explanation: null,
    steps: [],
    chain: new Set(),
    blockers: new Set(),
  };
  /** Gives `open(workshop)`, `explain(order)` and, if it can go back in time, `seek(index)`. */
  source = null;
  tab = "orders";
  onChange = () => {};
  /** Has the editor, if there is one, offer `{ title, about, verb, done, events }`. */
  propose = null;
  #pointer = null;
  #stepped = null; // the id of the chosen order's operation that the keys have reached
  #asked = 0;
  #pressing = false;

  constructor() {
    this.gantt = new Gantt(byId("gantt"), this.state);
    this.trend = new Trend(byId("trend"), this.state, (index) => this.source.seek?.(index));
    // A list that is rebuilt between the press and the release would swallow the click.
    byId("panel").addEventListener("pointerdown", () => (this.#pressing = true));
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (this.#pressing = false));
  }

  setWorkshops(names, chosen) {
    setOptions(
      byId("workshop"),
      names.map((name) => [name, name]),
      chosen,
    );
    byId("workshop").hidden = !names.length;
  }

  /** `link` is `live`, `lost` or `still`, and colours the page. */
  setStatus(link, text) {
    document.body.dataset.link = link;
    if (byId("status").textContent !== text) byId("status").textContent = text;
  }

  setPromise(promise) {
    this.state.forecasts = promise === "sequence";
    byId("forecasts").hidden = !this.state.forecasts;
  }

  setStarted(started) {
    this.state.started = new Map([...Map.groupBy(started, ([order]) => order)].map(([order, own]) => [order, own.map(([, id]) => id)]));
    this.#markStarted();
    this.gantt.redraw();
    this.#showPanels();
  }

  /** A start that is as planned gives no revision, so the last one still has that work as dispatched. */
  #markStarted() {
    const { plan, started } = this.state;
    for (const operation of plan?.operations ?? []) {
      const isStarted = started?.get(operation.order.name)?.includes(operation.id);
      operation.publishedState ??= operation.state;
      if (operation.publishedState === "dispatched") operation.state = isStarted ? "running" : "dispatched";
    }
  }

  setStandards(standards) {
    this.state.standards = standards;
  }

  setStock(stock) {
    this.state.stock = stock;
  }

  clear(message) {
    Object.assign(this.state, { plan: null, history: [], selected: null });
    Object.assign(byId("empty"), { hidden: false, textContent: message });
    for (const id of ["figures", "panel", "revision"]) byId(id).replaceChildren();
    this.gantt.arrange();
    this.trend.paint();
    this.onChange();
  }

  /** Takes a revision and keeps the view. True if it is the first of its workshop with work to look at. */
  show(revision, calendars, history, now) {
    const { state } = this;
    const same = state.plan?.revision.workshop === revision.workshop;
    const wasEmpty = !same || !state.plan.operations.length;
    const plan = readPlan(revision, calendars);
    Object.assign(state, { plan, history, now: Math.max(now ?? 0, plan.now), assumesProgress: !plan.hasQueues });
    Zone.now = state.now;
    this.#markStarted();
    Object.assign(byId("empty"), {
      hidden: plan.orders.size > 0,
      textContent: "No order is open. The next one appears here as it is placed.",
    });
    byId("revision").textContent =
      `Revision ${revision.revision} · ${SOURCES[revision.source] ?? revision.source}`;
    showLegend(plan);
    document.title = `${revision.workshop} · nowait`;
    if (state.by === "resource" && !plan.resources.length) this.#setBy("machine");
    this.gantt.arrange();
    this.select(same ? plan.orders.get(state.selected?.name) : null);
    if (this.#stepped === null) this.hover(this.#pointer);
    else this.stepThrough(0);
    return wasEmpty;
  }

  showBy(by) {
    const { state, gantt } = this;
    if (by === "resource" && !state.plan?.resources.length) return;
    this.#setBy(by);
    gantt.arrange();
    if (state.selected) gantt.reveal(state.selected);
    this.hover(null);
    this.#showPanels();
  }

  /** Shows the details of the chosen order's next or last operation, as pointing at it does. */
  stepThrough(step) {
    const operations = [...(this.state.selected?.operations.values() ?? [])];
    const at = operations.findIndex((operation) => operation.id === this.#stepped);
    const operation = operations.at(at < 0 ? Math.min(step, 0) : (at + step) % operations.length);
    this.#stepped = operation?.id ?? null;
    this.#point(operation && { operation }, operation && this.gantt.pointAt(operation));
  }

  setNow(now) {
    const { state } = this;
    const before = state.now;
    Zone.now = state.now = Math.max(now, state.plan?.now ?? 0);
    this.#showClock();
    this.gantt.redraw();
    if (Math.floor(before / 60) !== Math.floor(state.now / 60)) this.#showPanels();
  }

  select(order) {
    const { state } = this;
    const kept = order && order.name === state.selected?.name ? state.explanation : null;
    if (order?.name !== state.selected?.name) {
      byId("panel").scrollTop = 0;
      if (this.#stepped !== null) this.hover(null);
    }
    state.selected = order ?? null;
    this.#setExplanation(kept);
    const asked = ++this.#asked;
    if (order)
      this.source.explain(order).then((answer) => asked === this.#asked && this.#setExplanation(answer));
  }

  hover(pointer) {
    const found = (this.#pointer = pointer) && this.gantt.at(pointer.offsetX, pointer.offsetY);
    this.gantt.canvas.style.cursor = found?.operation ? "pointer" : "";
    this.#stepped = null;
    this.#point(found, pointer);
  }

  refresh() {
    this.#showClock();
    this.#showPanels();
    this.trend.paint();
    this.gantt.redraw();
    this.onChange();
  }

  #point(found, pointer) {
    byId("details").ariaLive = this.#stepped === null ? "off" : "polite";
    showDetails(found, pointer, this.state);
    if (this.gantt.hovered !== found?.operation) this.gantt.redraw();
    this.gantt.hovered = found?.operation;
  }

  #setBy(by) {
    for (const name of ["machine", "resource", "order"]) press(`by-${name}`, name === by);
    this.state.by = by;
    this.gantt.view.scroll = 0;
  }

  #setExplanation(explanation) {
    const { state } = this;
    const steps = explanation?.chain ? stepsOf(explanation, state.selected) : [];
    const chain = new Set(steps.map((step) => step.operation));
    Object.assign(state, { explanation, steps, chain, blockers: blockersOf(steps, state.plan) });
    this.refresh();
  }

  #showClock() {
    const { now, zone } = this.state;
    if (now) byId("clock").textContent = `${zone.day(now)} ${zone.year(now)}, ${zone.clock(now)}`;
  }

  #showPanels() {
    const { state, tab } = this;
    for (const name of Object.keys(TABS)) press(`tab-${name}`, tab === name && !state.selected);
    if (!state.plan) return;
    byId("tab-stock").hidden = !hasStock(state);
    byId("figures").replaceChildren(...figures(state));
    if (this.#pressing) return;
    const panel = byId("panel");
    const focused = [...panel.querySelectorAll("button")].indexOf(document.activeElement);
    const fill = state.selected ? orderPanel : TABS[tab];
    panel.replaceChildren(...fill(state, byId("search").value));
    panel.querySelectorAll("button")[focused]?.focus({ preventScroll: true });
  }
}
