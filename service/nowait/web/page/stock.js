// The panel of what must be bought, and of each item's projected level.

import { make, shape, swatch } from "./dom.js";
import { seconds } from "./times.js";

const MOST_SHORTAGES = 100;
const MOST_ORDERS = 8;
const [WIDTH, HEIGHT] = [300, 36];

const amount = (value) => value.toLocaleString("en", { maximumFractionDigits: 3 });

export const hasStock = ({ plan, stock }) => Boolean(plan.revision.shortages?.length || stock?.items.length);

export function stockPanel(state, text) {
  const isSought = ({ item }) => item.toLowerCase().includes(text.trim().toLowerCase());
  const shortages = (state.plan.revision.shortages ?? []).filter(isSought);
  const items = (state.stock?.items ?? []).filter(isSought);
  const more = (count) => (count > 0 ? [make("p.muted", `and ${amount(count)} more`)] : []);
  return [
    make("h3", "To buy"),
    ...(shortages.length ? [] : [make("p.muted", "Nothing is short.")]),
    ...shortages.slice(0, MOST_SHORTAGES).flatMap((each) => shortageRows(each, state)),
    ...more(shortages.length - MOST_SHORTAGES),
    ...(items.length ? [make("h3", "Projected levels")] : []),
    ...items.map((each) => itemRow(each, state)),
    ...more(state.stock?.more),
  ];
}

function shortageRows({ item, quantity, needed, orders }, { plan, zone, palette }) {
  const heldUp = orders.flatMap((name) => plan.orders.get(name) ?? []);
  const orderRow = (order) => {
    const row = make(
      "button.row.held-up",
      make("small", swatch(palette.of(order).solid), order.name),
      make(`small.number.${order.blocked ? "bad" : "muted"}`, order.blocked ? "blocked" : "waits for it"),
    );
    row.dataset.order = order.name;
    return row;
  };
  return [
    make(
      "div.row",
      make("strong", item),
      make("span.number.bad", `${amount(quantity)} short`),
      make("small.muted.wide", `needed by ${zone.moment(seconds(needed))}`),
    ),
    ...heldUp.slice(0, MOST_ORDERS).map(orderRow),
    ...(heldUp.length > MOST_ORDERS ? [make("p.muted", `and ${heldUp.length - MOST_ORDERS} more orders`)] : []),
  ];
}

function itemRow({ item, levels, lowest: [time, least], receipts }, { plan, zone }) {
  const falls = least < levels[0][1];
  const coming = receipts.map(([due, quantity]) => `${amount(quantity)} due ${zone.moment(due)}`).join(", ");
  return make(
    "div.row",
    make("strong", item),
    make("span.number", `${amount(levels[0][1])} now`),
    levelChart(levels, plan.last),
    falls && make(`small.wide.${least < 0 ? "bad" : "muted"}`, `falls to ${amount(least)} on ${zone.moment(time)}`),
    coming && make("small.muted.wide", coming),
  );
}

/** From now to the plan's end, with a line at zero. */
function levelChart(levels, until) {
  const values = levels.map(([, level]) => level);
  const [least, most] = [Math.min(0, ...values), Math.max(0, ...values)];
  const [first, last] = [levels[0][0], Math.max(until, levels.at(-1)[0])];
  const x = (time) => ((time - first) / (last - first || 1)) * WIDTH;
  const y = (level) => HEIGHT - 2 - ((level - least) / (most - least || 1)) * (HEIGHT - 4);
  const steps = levels.map(([time, level]) => `H${x(time)}V${y(level)}`).join("");
  const box = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": true };
  const chart = shape("svg", { class: `levels wide ${least < 0 ? "bad" : ""}`, ...box });
  chart.append(
    shape("path", { class: "zero", d: `M0 ${y(0)}H${WIDTH}` }),
    shape("path", { d: `M0 ${y(values[0])}${steps}H${WIDTH}` }),
  );
  return chart;
}
