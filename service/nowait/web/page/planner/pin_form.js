// Fixes an operation's machine, its start or both, or lifts its pin.

import { setOptions } from "../dom.js";
import { duration, upToTheMinute } from "../times.js";
import { Unfit, button, input, labelled, select, ticked, timeIn, timeInput, touch } from "../fields.js";

export const mayBePinned = (operation) => ["planned", "dispatched"].includes(operation.state);

/** `wish` is where a drag has ended: an `operation`, a `machine`, and a `start` or null. */
export function pinForm({ selected: order, zone }, wish) {
  const open = [...order.operations.values()].filter(mayBePinned);
  const first = wish?.operation ?? (open.find((each) => each.pinned) ?? open[0])?.id;
  const operation = select(
    "operation",
    open.map(({ id, pinned }) => [id, pinned ? `${id} (pinned)` : id]),
    first,
  );
  const machine = select("machine", []);
  const [fixStart, start] = [input("checkbox", "fix-start"), timeInput("start", zone, null)];
  const lift = button("Lift its pin", () => {
    [machine.value, fixStart.checked] = ["", false];
    touch(lift);
  });
  lift.hidden = true;
  let [routing, shown] = [null, null];

  function fill({ id, machines, pin }) {
    const planned = order.operations.get(id);
    const wished = (wish?.operation === id && wish) || pin || { machine: planned.machine, start: null };
    const own = Object.entries(machines).map(([name, length]) => [name, `${name} (${duration(length)})`]);
    const isForeign = wished.machine && !Object.hasOwn(machines, wished.machine);
    const foreign = isForeign ? [[wished.machine, `${wished.machine} (cannot do it)`]] : [];
    setOptions(machine, [["", "Any of its machines"], ...own, ...foreign], wished.machine ?? "");
    fixStart.checked = wished.start !== null;
    start.value = zone.local(upToTheMinute(wished.start ?? planned.start));
    [shown, lift.hidden] = [id, !pin];
  }

  start.addEventListener("input", () => (fixStart.checked = true));
  return {
    title: "Pin an operation",
    about: order.name,
    order: order.name,
    fields: open.length
      ? [
          labelled("Operation", operation),
          labelled("Machine", machine),
          ticked(fixStart, `Fix its start (${zone.label})`),
          Object.assign(start, { ariaLabel: "Start" }),
          lift,
        ]
      : [],
    verb: "Pin",
    async draft(service) {
      if (!open.length) throw new Unfit("It has no planned work that has not begun.");
      routing ??= await service("order", { order: order.name });
      const step = routing.find(({ id }) => id === operation.value);
      if (!step) throw new Unfit("The order no longer has this operation.", "operation");
      if (shown !== step.id) fill(step);
      const named = { order: order.name, operation: step.id };
      const pin = { machine: machine.value || null, start: fixStart.checked ? timeIn(start, zone) : null };
      if (pin.machine || pin.start)
        return {
          events: [{ type: "operation.pinned", ...named, ...pin }],
          done: `${order.name} · ${step.id} is pinned.`,
        };
      if (!step.pin) throw new Unfit("Choose a machine, fix the start, or both.");
      return {
        events: [{ type: "operation.unpinned", ...named }],
        verb: "Unpin",
        done: `${order.name} · ${step.id} is free again.`,
      };
    },
  };
}
