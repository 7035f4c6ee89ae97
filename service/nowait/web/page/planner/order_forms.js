// Changes to the chosen order.

import { make } from "../dom.js";
import { Unfit, counted, input, labelled, some, timeIn, timeInput } from "../fields.js";

export function dueForm({ selected: order, zone }) {
  const due = timeInput("due", zone, order.due);
  return {
    title: "Change the due date",
    about: order.name,
    order: order.name,
    fields: [labelled("Due", due, zone.label)],
    done: `${order.name} has its new due date.`,
    draft() {
      const time = timeIn(due, zone);
      if (!time || due.value === zone.local(order.due))
        throw new Unfit("Choose another date to see what follows.");
      return { events: [{ type: "order.changed", order: order.name, due: time }] };
    },
  };
}

export function rushForm({ selected: order }) {
  const weight = input("number", "weight", { value: order.weight, min: 0, step: "any" });
  const note =
    "It goes ahead of dispatched work if the plan is then less late. " +
    "A greater weight lets it win at a greater cost to others.";
  return {
    title: "Rush",
    about: order.name,
    order: order.name,
    fields: [make("p.muted", note), labelled("Weight", weight, "1 for an ordinary order")],
    verb: "Rush the order",
    done: `${order.name} is rushed.`,
    draft() {
      if (!weight.value) throw new Unfit("Give a weight.");
      return {
        events: [{ type: "order.changed", order: order.name, rush: true, weight: weight.valueAsNumber }],
      };
    },
  };
}

export function cancelForm({ selected: order }) {
  const steps = (state) => [...order.operations.values()].filter((each) => each.state === state);
  const [running, done] = [steps("running"), steps("done").length];
  const where = running.map(({ id, machine, paused }) => `${id} ${paused ? "is paused" : "is running"} on ${machine}`);
  return {
    title: "Cancel",
    about: order.name,
    order: order.name,
    fields: [
      running.length > 0 && make("p.refusal", `This order is running: ${some(where)}.`),
      done > 0 && make("p.warning", `It has ${counted(done, "step")} done already.`),
      make("p.muted", "All its work stops and leaves the plan. History can take that back for a week."),
    ],
    verb: "Cancel the order",
    dangerous: true,
    done: `${order.name} is cancelled.`,
    draft: () => ({ events: [{ type: "order.cancelled", order: order.name }] }),
  };
}
