// The smallest measures that would save an order or the whole plan. Each can be looked at, or applied at once.
import { make } from "../dom.js";
import { inPlainWords } from "../events.js";
import { button, counted, some, touch } from "../fields.js";
import { duration } from "../times.js";

const COSTS = { overtime: "of overtime", receipt: "sooner", split: "more machine time", later_date: "later" };

const roughly = (length) => duration(60 * Math.round(length / 60));

export function remediesForm({ selected, zone, plan }, source, isForOrder) {
  const order = isForOrder ? selected.name : null;
  const isWeighted = !order && plan.openOrders.some(({ weight }) => weight !== 1);
  let [search, chosen] = [null, null];

  function card(remedy) {
    const { kind, description, cost, saved, saves, harms } = remedy;
    const names = (effects) => some(effects.map((each) => each.order));
    const [onTime, lessLate] = [false, true].map((isLate) => saves.filter(({ after }) => Boolean(after.tardiness) === isLate));
    const choose = (isApplied) => (event) => {
      if (event.detail > 1) return;
      const { form } = event.target;
      chosen = remedy;
      touch(form);
      if (isApplied) form.requestSubmit();
    };
    return make(
      `div.promise.remedy.${remedy === chosen ? "chosen" : ""}`,
      ...inPlainWords(description, zone).split("; and ").map((part, at) => make(at ? "span" : "b", at ? `and ${part}` : part)),
      make("span", `Costs ${roughly(cost)} ${COSTS[kind]}. `, make("span.good", `Saves ${roughly(saved)}${isWeighted ? ", weighted" : ""}.`)),
      onTime.length > 0 && make("small", `On time then: ${names(onTime)}`),
      lessLate.length > 0 && make("small", `Less late: ${names(lessLate)}`),
      harms.length > 0 && make("small.bad", `More late: ${names(harms)}`),
      make("div.answers", source.mayChange && button("Apply", choose(true), "primary"), button("Show its plan", choose(false))),
    );
  }

  return {
    title: "Remedies",
    about: order ?? "for the whole plan",
    order,
    fields: [make("p.muted", "Overtime, sooner receipts, split lots and later dates are tried, each by itself. That takes up to ten seconds.")],
    verb: "Apply the remedy",
    done: "The remedy is applied.",
    async draft(service) {
      search ??= service("remedies", order ? { order } : {});
      const { remedies, notes, tried } = await search.catch((error) => ((search = null), Promise.reject(error)));
      const told = [
        ...(chosen ? [chosen] : remedies).map(card),
        chosen && remedies.length > 1 && button("Back to all remedies", ({ target }) => ((chosen = null), touch(target)), "link"),
        ...(chosen ? [] : notes).map((note) => make("p.muted", inPlainWords(note, zone))),
        !chosen && tried > 0 && make("p.muted", `${counted(tried, "plan")} worked out.`),
      ];
      return { told, events: chosen?.events ?? [], plan: chosen?.plan };
    },
  };
}
