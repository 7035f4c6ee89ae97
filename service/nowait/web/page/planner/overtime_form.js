// Overtime or an extra shift, for machines and their people together.
import { make } from "../dom.js";
import { Unfit, input, labelled, ticked, timeIn, timeInput } from "../fields.js";
import { freeName } from "./names.js";

export function overtimeForm({ plan, zone, now }, source) {
  const [from, until] = [timeInput("from", zone, null), timeInput("until", zone, null)];
  const name = input("text", "overtime", { maxLength: 200 });
  const boxes = (holders, field) => new Map(holders.map((each) => [each, input("checkbox", field, { value: each.name })]));
  const [machines, people] = [boxes(plan.machines, "machines"), boxes(plan.resources, "resources")];
  const choices = (title, own) =>
    own.size > 0 && make("div.field", title, make("div.choices", ...[...own].map(([each, box]) => ticked(box, each.name))));
  const chosen = (own) => [...own].filter(([, box]) => box.checked).map(([each]) => each.name);

  /** A machine brings along whoever works its next job after the overtime begins. */
  function addPeople(machine) {
    const start = zone.fromLocal(from.value) || now;
    const staffed = machine.holds.map(({ operation }) => operation).filter(({ holds }) => holds.length);
    const next = staffed.find(({ end }) => end > start) ?? staffed.at(-1);
    for (const { resource } of next?.holds ?? []) people.get(resource).checked = true;
  }

  for (const [machine, box] of machines) box.addEventListener("input", () => box.checked && addPeople(machine));

  return {
    title: "Overtime",
    about: "or an extra shift",
    fields: [
      labelled("From", from, zone.label),
      labelled("Until", until),
      choices("Machines", machines),
      choices("People and tools", people),
      labelled("Name", name, "optional"),
    ],
    verb: "Plan the overtime",
    done: "The overtime is planned.",
    draft() {
      const span = { from: timeIn(from, zone), until: timeIn(until, zone) };
      const who = { machines: chosen(machines), resources: chosen(people) };
      if (!span.from || !span.until) throw new Unfit("Give its beginning and its end.");
      if (span.until <= span.from) throw new Unfit("It must end after it begins.", "until");
      if (span.until <= now) throw new Unfit("That time is over.", "until");
      if (!who.machines.length && !who.resources.length) throw new Unfit("Choose who and what is to work then.");
      const wished = name.value.trim() || `Overtime on ${zone.day(span.from)}`;
      const overtime = freeName(wished, source.overtimeNames);
      return { events: [{ type: "overtime.planned", overtime, ...span, ...who }], mustBeNew: true };
    },
  };
}
