// Each change with who made it, when, and the old and new values, and a way to take it back.
import { describeChange, differencesOf } from "../changes.js";
import { make } from "../dom.js";
import { button, counted, input, ticked, touch } from "../fields.js";
import { seconds } from "../times.js";
import { table } from "./tables.js";

const SENDERS = { page: "a planner", remedy: "a planner", floor: "an operator", sheet: "an import" }; // by id

export function historyView(page) {
  const { state } = page;
  const find = input("search", "find", { placeholder: "Order, machine or user", ariaLabel: "Find a change" });
  const reports = input("checkbox", "reports", { checked: true });
  let pages = 1;
  for (const each of [find, reports]) each.addEventListener("input", (event) => event.isTrusted && (pages = 1));

  const undoButton = (label, changes) =>
    page.source.mayChange &&
    button(label, () =>
      page.propose({
        title: "Take back",
        about: changes.length > 1 ? counted(changes.length, "change") : `${describeChange(changes[0])}: ${changes[0].subject}`,
        verb: "Take it back",
        done: "It is taken back.",
        events: changes.map(({ undo }) => undo),
      }),
    );

  function rowsOf(together, isWhole) {
    const rows = together.map((change) => [
      state.zone.moment(seconds(change.received)),
      change.by ?? make("span.muted", SENDERS[change.id.split("-")[0]] ?? "not named"),
      make("div", make("strong", change.subject), make("div.muted", describeChange(change))),
      differencesOf(change, state.zone),
      change.undo ? undoButton("Undo", [change]) : make("small.muted", change.final),
    ]);
    const undone = together.filter(({ undo }) => undo);
    if (undone.length < 2 || !isWhole || !page.source.mayChange) return rows;
    const heading = Object.assign(make("td.muted", `${counted(together.length, "change")} came together`), { colSpan: 4 });
    return [[heading, undoButton("Undo all", undone)], ...rows];
  }

  return {
    id: "history",
    label: "History",
    controls: [find, ticked(reports, "The floor's reports too")],
    async load(ask) {
      const query = { find: find.value, reports: reports.checked };
      let { changes, earlier } = await ask("history", query);
      for (let count = 1; count < pages && earlier; count++) {
        const more = await ask("history", { ...query, before: earlier });
        [changes, earlier] = [[...changes, ...more.changes], more.earlier];
      }
      return { changes, earlier };
    },
    draw({ changes, earlier }) {
      if (!changes.length) return [make("p.muted", "No such change is on record.")];
      const groups = [...Map.groupBy(changes, ({ number, by }) => `${number} ${by}`).values()];
      // The last group may go on in the next page.
      const rows = groups.flatMap((group) => rowsOf(group, !earlier || earlier <= group[0].number));
      return [
        table(["When", "Who", "What", "Old → new", ""], rows, "history"),
        earlier && button("Show earlier changes", () => (pages++, touch(find))),
      ];
    },
  };
}
