// Takes a machine or a resource out, or brings it back.

import { make, setOptions } from "../dom.js";
import { hasUnits } from "../hours.js";
import { duration } from "../times.js";
import { freeName } from "./names.js";
import { Unfit, input, labelled, select, timeIn, timeInput } from "../fields.js";

export function outageForm({ plan, zone, now, by }, source) {
  const kinds = [
    ["machine", "Machines", plan.machines],
    ["resource", "People and tools", plan.resources],
  ].filter(([, , holders]) => holders.length);
  if (by === "resource") kinds.reverse();
  const choices = kinds.flatMap(([kind, , holders]) => holders.map((holder) => ({ kind, holder })));
  const who = select("who", [["", "Choose…"]]);
  for (const [, label, holders] of kinds)
    who.append(Object.assign(make("optgroup", ...holders.map(({ name }) => new Option(name))), { label }));
  const what = select("what", []);
  const [from, until] = [timeInput("from", zone, null), timeInput("until", zone, null)];
  const [count, reason] = [input("number", "count", { min: 1 }), input("text", "outage", { maxLength: 200 })];
  const [whatField, countField] = [labelled("Change", what), labelled("Units", count, "empty for all")];
  const details = make(
    "div.stack",
    labelled("From", from, `empty for now, ${zone.label}`),
    labelled("Until", until, `if empty, the plan assumes ${duration(source.settings.repair_time)} at a time`),
    countField,
    labelled("Reason", reason, "optional"),
  );

  /** An outage ahead can be withdrawn only by its name. */
  const outagesOf = ({ outages }) =>
    outages.filter(([begins, ends, estimated, name]) => (ends > now || estimated) && (name || begins <= now));
  const describe = ([begins, , , name]) =>
    `${begins <= now ? "Bring back" : "Withdraw"}: ${name || `down since ${zone.moment(begins)}`}`;

  function arrange() {
    const { kind, holder = { outages: [] } } = choices[who.selectedIndex - 1] ?? {};
    const options = [
      ["", "Take it out"],
      ...outagesOf(holder).map((outage, at) => [`${at}`, describe(outage)]),
    ];
    setOptions(what, options, what.value);
    whatField.hidden = options.length === 1;
    countField.hidden = kind !== "resource" || !hasUnits(holder);
    details.hidden = what.value !== "";
  }

  who.addEventListener("input", () => ((what.value = ""), arrange()));
  what.addEventListener("input", arrange);
  arrange();
  return {
    title: "Take out",
    about: "a machine, a person or a tool",
    fields: [labelled("Who or what", who), whatField, details],
    verb: "Take it out",
    draft() {
      if (!who.selectedIndex) throw new Unfit("Choose one to see what follows.");
      const { kind, holder } = choices[who.selectedIndex - 1];
      if (what.value) {
        const events = [
          { type: `${kind}.up`, [kind]: holder.name, outage: outagesOf(holder)[what.value][3] || null },
        ];
        return { events, verb: "Bring it back", done: `${holder.name} is back.` };
      }
      const span = { from: timeIn(from, zone), until: timeIn(until, zone) };
      if (span.until && span.until <= (span.from ?? now))
        throw new Unfit("It must end after it begins.", "until");
      const units = !countField.hidden && count.value ? { count: count.valueAsNumber } : {};
      // Every outage gets a name of its own, so that it can be withdrawn and replaces no other.
      const wished = reason.value.trim() || `Out from ${zone.moment(60 * Math.floor((span.from ?? now) / 60))}`;
      const own = source.allOutages().filter((each) => each.kind === kind && each.name === holder.name);
      const outage = freeName(wished, own.map((each) => each.outage));
      const twin = own.find((each) => each.outage === wished && (each.estimated || each.until > now));
      return {
        mustBeNew: true,
        told: [twin && make("p.warning", `${holder.name} is out for this reason already, from ${zone.moment(twin.from)}. That outage stays, and this one is added.`)],
        events: [{ type: `${kind}.down`, [kind]: holder.name, outage, ...span, ...units }],
        done: `${holder.name} is taken out.`,
      };
    },
  };
}
