// Changes to the chosen order.

import { make } from "../dom.js";
import { Unfit, input, labelled, timeIn, timeInput } from "./fields.js";

export function dueForm({ selected: order, zone }) {
  const due = timeInput("due", zone, order.due);
  return {
    title: "Change the due date",
    about: order.name,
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
  return {
    title: "Cancel",
    about: order.name,
    fields: [make("p.muted", "All its work stops and leaves the plan. This cannot be undone.")],
    verb: "Cancel the order",
    dangerous: true,
    done: `${order.name} is cancelled.`,
    draft: () => ({ events: [{ type: "order.cancelled", order: order.name }] }),
  };
}
