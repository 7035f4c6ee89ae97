// When a new order could ship. Given a name and a due date, it can be placed too.

import { make } from "../dom.js";
import { inPlainWords } from "../events.js";
import { HOUR, duration, seconds, upToTheMinute } from "../times.js";
import { Unfit, button, counted, input, labelled, select, timeIn, timeInput, touch } from "./fields.js";

export function quoteForm({ plan, zone, selected, stock }) {
  const products = stock?.products ?? [];
  const models = plan.openOrders.map(({ name }) => [name, `Like ${name}`]);
  const like = select("like", [...models, ["", "Steps of its own"]], selected?.name);
  const product = select("product", [["", "None"], ...products.map((name) => [name, name])]);
  const quantity = input("number", "quantity", { value: 1, min: 1, step: 1 });
  const scale = input("number", "scale", { value: 1, min: 0, step: "any" });
  const [likeField, scaleField] = [labelled("Work", like), labelled("Size", scale, "2 doubles every duration")];
  const quantityField = labelled("Quantity", quantity, "pieces");
  const steps = stepList(plan.machines);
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
      labelled("Name", name, "to place it"),
    ],
    verb: "Place the order",
    ofShop: true,
    async draft(service) {
      const order = { due: timeIn(due, zone), ...(await work(service)) };
      const named = name.value.trim();
      if (plan.orders.has(named)) throw new Unfit(`${named} is open already. Choose another name.`, "order");
      const told = quoteOf(await service("quote", {}, order), zone);
      if (named && order.due)
        return {
          told,
          events: [{ type: "order.placed", order: named, ...order }],
          done: `${named} is placed.`,
        };
      return {
        told: [...told, make("p.muted", "Nothing is reserved. To place it, give a date and a name.")],
        events: [],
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

function quoteOf({ blocked, gentle, rushed, notes }, zone) {
  if (blocked) return [make("p.refusal", `It cannot be made: ${blocked}.`)];
  const isSooner = seconds(rushed.completion) < seconds(gentle.completion);
  return [
    promise("With no other order later", gentle, zone),
    isSooner && promise("Ahead of planned work", rushed, zone),
    ...notes.map((note) => make("p.muted", inPlainWords(note, zone))),
  ];
}

function promise(title, { completion, tardiness, payers, added_tardiness: cost, completion_p90: p90 }, zone) {
  const late = cost ? `, which adds ${duration(cost)} of tardiness` : ", but none past its due date";
  return make(
    "div.promise",
    make("small.muted", title),
    make("strong", zone.moment(upToTheMinute(seconds(completion)))),
    tardiness !== null &&
      make(tardiness ? "span.bad" : "span.good", tardiness ? `${duration(tardiness)} late` : "on time"),
    p90 && make("span", `9 in 10 by ${zone.moment(upToTheMinute(seconds(p90)))}`),
    payers.length > 0 && make("span.muted", `Delays ${counted(payers.length, "order")}${late}.`),
  );
}
