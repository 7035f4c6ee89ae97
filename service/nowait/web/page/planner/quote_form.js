// When a new order could ship. Given a name and a due date, it can be placed too.

import { make } from "../dom.js";
import { inPlainWords } from "../events.js";
import { HOUR, duration, seconds, upToTheMinute } from "../times.js";
import { Unfit, button, counted, input, labelled, select, ticked, timeIn, timeInput, touch } from "../fields.js";

const PROMISED_WEIGHT = 100; // on a busy plant, a search trades hours of an order of weight 10 away
const [QUARTER, MARGIN] = [900, 300];

/** With a margin, so that the minutes until it is placed do not make it late. */
const roundedUp = (time) => QUARTER * Math.ceil((time + MARGIN) / QUARTER);

export function quoteForm({ plan, zone, selected, stock }, source) {
  const products = stock?.products ?? [];
  const models = plan.openOrders.map(({ name }) => [name, `Like ${name}`]);
  const like = select("like", [...models, ["", "Steps of its own"]], selected?.name);
  const product = select("product", [["", "None"], ...products.map((name) => [name, name])]);
  const quantity = input("number", "quantity", { value: 1, min: 1, step: 1 });
  const scale = input("number", "scale", { value: 1, min: 0, step: "any" });
  const [likeField, scaleField] = [labelled("Work", like), labelled("Size", scale, "2 doubles every duration")];
  const quantityField = labelled("Quantity", quantity, "pieces");
  const steps = stepList(plan.machines);
  const keep = input("checkbox", "keep", { checked: true });
  let choice = null; // "gentle" or "rushed", once the planner has chosen
  const [due, name] = [timeInput("due", zone, null), input("text", "order", { maxLength: 256 })];
  function arrange() {
    [quantityField.hidden, likeField.hidden] = [!product.value, Boolean(product.value)];
    scaleField.hidden = Boolean(product.value) || !like.value;
    steps.element.hidden = Boolean(product.value || like.value);
  }
  for (const each of [product, like]) each.addEventListener("input", arrange);
  arrange();

  async function work(service) {
    if (product.value) {
      if (!Number.isInteger(quantity.valueAsNumber)) throw new Unfit("Give a whole number of pieces.");
      return { product: product.value, quantity: quantity.valueAsNumber };
    }
    if (!like.value) return { operations: steps.read() };
    if (!(scale.valueAsNumber > 0)) throw new Unfit("Give a size above 0.");
    const routing = await service("order", { order: like.value });
    return { operations: routing.map((step) => asOnePiece(step, scale.valueAsNumber)) };
  }

  return {
    title: "Quote",
    about: "when a new order could ship",
    fields: [
      ...(products.length ? [labelled("Product", product), quantityField] : []),
      likeField,
      scaleField,
      steps.element,
      labelled("Wanted by", due, `optional, ${zone.label}`),
      source.mayChange && labelled("Name", name, "to place it"),
      source.mayChange && ticked(keep, "Hold to the date", make("small.muted", `It gets a weight of ${PROMISED_WEIGHT}, so that later plans let other orders wait first.`)),
    ],
    verb: "Place the order",
    async draft(service) {
      const order = { due: timeIn(due, zone), ...(await work(service)) };
      const named = name.value.trim();
      if (source.holds(named)) throw new Unfit(`${named} is open already. Choose another name.`, "order");
      const quote = await service("quote", {}, order);
      if (quote.blocked) return { events: [], told: [make("p.refusal", `It cannot be made: ${quote.blocked}.`)] };
      const isSooner = seconds(quote.rushed.completion) < seconds(quote.gentle.completion);
      const kind = isSooner ? (choice ?? (quote.gentle.tardiness && !quote.rushed.tardiness ? "rushed" : "gentle")) : "gentle";
      const offer = (title, key) => promise(title, quote[key], zone, key === kind, () => (choice = key));
      const told = [
        offer("With no other order later", "gentle"),
        isSooner && offer("Ahead of planned work", "rushed"),
        ...quote.notes.map((note) => make("p.muted", inPlainWords(note, zone))),
      ];
      if (!named) {
        const hint = source.mayChange ? " To place it with the chosen plan, give it a name." : "";
        return { events: [], told: [...told, make("p.muted", `Nothing is reserved.${hint}`)] };
      }
      const terms = { due: order.due ?? roundedUp(seconds(quote[kind].completion)), weight: keep.checked ? PROMISED_WEIGHT : 1 };
      return {
        told: [...told, !order.due && make("p.muted", `It will be due on ${zone.moment(terms.due)}.`)],
        events: [{ type: "order.placed", order: named, ...order, ...terms }],
        order: named,
        plan: quote[kind].plan,
        isFixed: true,
        mustBeNew: true,
        done: `${named} is placed.`,
      };
    },
  };
}

/** A step of another order, with all that its pieces take, times `scale`. */
function asOnePiece({ pin, after, release, meta, each, pieces, size = 1, uses = {}, makes = {}, ...step }, scale) {
  const times = (named, change) => Object.fromEntries(Object.entries(named).map(([key, value]) => [key, change(value)]));
  const whole = (amount) => amount * pieces * scale;
  return {
    ...step,
    machines: times(step.machines, (length) => Math.ceil(length * scale)),
    size: whole(size) || 1,
    uses: times(uses, whole),
    makes: times(makes, whole),
  };
}

/** Steps that follow one another, each on one machine. */
function stepList(machines) {
  const rows = make("div.stack");
  function addRow() {
    const machine = Object.assign(
      select(
        "machine",
        machines.map(({ name }) => [name, name]),
      ),
      { ariaLabel: "Machine" },
    );
    const hours = input("number", "hours", { min: 0, step: "any", placeholder: "hours", ariaLabel: "Hours" });
    const remove = button("×", () => (row.remove(), add.focus(), touch(rows)));
    const row = make("div.step", machine, hours, Object.assign(remove, { ariaLabel: "Remove this step" }));
    rows.append(row);
    return machine;
  }
  const add = button("Add a step", () => (addRow().focus(), touch(rows)));
  addRow();
  function read() {
    const given = [...rows.children].map(({ children: [machine, hours] }) => [
      machine.value,
      hours.valueAsNumber,
    ]);
    if (!given.length || !given.every(([machine, hours]) => machine && hours >= 0))
      throw new Unfit("Give each step its machine and hours.");
    return given.map(([machine, hours], at) => ({
      id: `step ${at + 1}`,
      machines: { [machine]: Math.round(hours * HOUR) },
      next: at + 1 < given.length ? `step ${at + 2}` : null,
    }));
  }
  return { element: make("div.stack", rows, add), read };
}

function promise(title, { completion, tardiness, payers, added_tardiness: cost, completion_p90: p90 }, zone, checked, choose) {
  const radio = input("radio", "promise", { checked });
  radio.addEventListener("input", choose);
  const late = cost ? `, which adds ${duration(cost)} of tardiness` : ", but none past its due date";
  return make(
    "label.promise",
    radio,
    make("small.muted", title),
    make("strong", zone.moment(upToTheMinute(seconds(completion)))),
    tardiness !== null &&
      make(tardiness ? "span.bad" : "span.good", tardiness ? `${duration(tardiness)} late` : "on time"),
    p90 && make("span", `9 in 10 by ${zone.moment(upToTheMinute(seconds(p90)))}`),
    payers.length > 0 && make("span.muted", `Delays ${counted(payers.length, "order")}${late}.`),
  );
}
