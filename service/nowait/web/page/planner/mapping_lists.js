// The first rows of each table of a workbook, under lists that say what the table and each column mean.
import { make } from "../dom.js";
import { button, labelled, select, touch } from "../fields.js";

const KINDS = { bom: "bill of materials", assignments: "more about operations" };
const MEANINGS = { note: "only shown on lists", ignore: "not read", duration: "duration of the lot", weight: "weight of its lateness", needs: "needs (all of them)" };
const UNITS = { s: "seconds", min: "minutes", h: "hours", d: "days of 24 h" };
const SETTINGS = {
  "date-order": ["03/04/2026 is", { dmy: "3 April", mdy: "March 4", ymd: "a date with the year first" }],
  "decimal-mark": ["One and a half is", { point: "1.5", comma: "1,5" }],
  "top-priority": ["The most urgent priority is", { lowest: "the lowest number", highest: "the highest number" }],
  repeats: ["Rows with the same number or name are", { steps: "steps that are all done", alternatives: "alternatives, of which one is done" }],
  "empty-time": ["A step with no run time", { zero: "takes only its setup", skip: "is left out" }],
  "machine-separator": ["Machines in one cell are parted by", { none: "nothing: it is one name" }],
  encoding: ["The text is encoded as", {}],
  shifts: ["Machines without shifts work", { "": "at all hours" }, ["mon-fri 08:00-16:00", "mon-fri 06:00-14:00", "mon-fri 06:00-22:00", "mon-fri 00:00-24:00"]],
};

/** A choice raises `input`. `mapping()` is null until the service has said what it found. */
export class MappingLists {
  element = Object.assign(make("div.mapping"), { hidden: true });
  #tables = [];
  #options = new Map(); // by flag, or by `word WORD`
  #asked = new Map(); // the questions that have come up, also once they are answered
  #drawn = "";

  reset() {
    [this.#tables, this.#options, this.#asked, this.#drawn] = [[], new Map(), new Map(), ""];
    this.element.replaceChildren();
    this.element.hidden = true;
  }

  mapping() {
    if (!this.#drawn) return null;
    const inWords = ({ meaning, unit, is_stated: isStated }) => `${meaning}${isStated ? "" : "?"}${unit ? ` (${unit})` : ""}`;
    const tables = this.#tables.map(({ name, kind, is_stated: isStated, columns }) => ({
      name,
      kind: isStated ? kind || "ignore" : "?",
      columns: Object.fromEntries(columns.map((each) => [each.key, inWords(each)])),
    }));
    const chosen = [...this.#options].filter(([, value]) => value);
    const words = chosen.filter(([key]) => key.startsWith("word ")).map(([key, value]) => `${key.slice(5)}=${value}`);
    return { version: 2, ...Object.fromEntries(chosen.filter(([key]) => !key.startsWith("word "))), word: words, tables };
  }

  /** Gives how many questions are open. */
  show(found) {
    if (!found.tables) return 0;
    this.#tables = found.tables;
    for (const [flag, value] of found.options) {
      const at = value.lastIndexOf("=");
      this.#options.set(...(flag === "word" ? [`word ${value.slice(0, at)}`, value.slice(at + 1)] : [flag, value]));
    }
    for (const flag of found.asked) this.#asked.set(flag, null);
    for (const [word, meanings] of Object.entries(found.words)) this.#asked.set(`word ${word}`, meanings);
    const drawn = JSON.stringify([found.tables, found.options, found.asked, found.words, found.timezone]);
    if (this.#drawn !== (this.#drawn = drawn)) this.#draw(found);
    return this.element.querySelectorAll(".doubt").length;
  }

  #draw({ tables, lists, timezone }) {
    const { element } = this;
    const focused = element.contains(document.activeElement) && document.activeElement.ariaLabel;
    const scrolls = [...element.querySelectorAll(".rows")].map(({ scrollLeft }) => scrollLeft);
    const isOpen = element.querySelector("details")?.open;
    const flags = Object.keys(SETTINGS);
    const isShown = (key) => this.#asked.has(key) || this.#options.get(key);
    const words = [...new Set([...this.#asked.keys(), ...this.#options.keys()])].filter((key) => key.startsWith("word "));
    const setting = (key) => this.#setting(key, lists.choices);
    const more = make("details", make("summary", "More settings"), make("div.settings", ...flags.filter((key) => !isShown(key)).map(setting)));
    element.replaceChildren(
      make("div.settings", this.#zoneList(timezone), ...[...flags.filter(isShown), ...words].map(setting)),
      Object.assign(more, { open: Boolean(isOpen) }),
      ...tables.map((table) => this.#table(table, lists)),
    );
    element.hidden = false;
    element.querySelectorAll(".rows").forEach((rows, at) => {
      const doubt = rows.querySelector(".doubt");
      rows.scrollLeft = scrolls[at] ?? (doubt ? doubt.offsetLeft - rows.offsetLeft - 40 : 0);
    });
    [...element.querySelectorAll("select")].find(({ ariaLabel }) => focused && ariaLabel === focused)?.focus({ preventScroll: true });
  }

  #list(label, options, value, choose) {
    const list = Object.assign(select("", options.some(([each]) => each === value) ? options : [...options, [value, value]], value), { ariaLabel: label });
    list.addEventListener("input", () => choose(list.value));
    return list;
  }

  #zoneList(timezone) {
    const zones = ["UTC", ...Intl.supportedValuesOf("timeZone").filter((each) => each !== "UTC")].map((each) => [each, each]);
    const label = "Times in the files are in";
    return labelled(label, this.#list(label, zones, this.#options.get("timezone") ?? timezone, (value) => this.#options.set("timezone", value)));
  }

  #setting(key, choices) {
    const [label, names, values = choices[key] ?? this.#asked.get(key) ?? []] = SETTINGS[key] ?? [`“${key.slice(5)}” means`, {}];
    const value = this.#options.get(key) ?? "";
    const none = ["", names[""] ?? (this.#asked.has(key) ? "Choose…" : "as the files show")];
    const field = labelled(label, this.#list(label, [none, ...values.map((each) => [each, names[each] ?? each])], value, (chosen) => this.#options.set(key, chosen)));
    field.classList.toggle("doubt", this.#asked.has(key) && !value);
    return field;
  }

  #table(table, lists) {
    const kinds = [["", "not read"], ...Object.keys(lists.fields).map((each) => [each, KINDS[each] ?? each])];
    const kind = this.#list(`${table.name} holds`, kinds, table.kind, (value) => {
      Object.assign(table, { kind: value, is_stated: true });
      for (const column of table.columns) column.is_stated = false;
    });
    const heading = make("div.heading", make("strong", table.place), kind);
    const cells = (column) => column.cells.map((text) => make("div.cell", text || "\u00a0"));
    const columns = table.columns.map((column) =>
      make(`div.column.${column.doubt ? "doubt" : ""}`, make("b", column.key), ...(table.kind ? this.#columnLists(table, column, lists) : []), ...cells(column), ...this.#question(table, column)),
    );
    return make(`section.${table.kind ? "" : "unread"}`, heading, make("div.rows", ...columns));
  }

  #columnLists(table, column, { fields, units, moments }) {
    const meanings = ["note", "ignore", ...fields[table.kind]].map((each) => [each, MEANINGS[each] ?? each]);
    const meaning = this.#list(`${table.name}: ${column.key} means`, meanings, column.meaning, (value) => {
      // One column at most has each meaning.
      for (const other of table.columns.filter((each) => each.meaning === value && fields[table.kind].includes(value)))
        Object.assign(other, { meaning: "note", unit: "", is_stated: true });
      Object.assign(column, { meaning: value, unit: units[value]?.includes(column.unit) ? column.unit : "", is_stated: true });
    });
    const isMoment = moments.includes(column.meaning);
    const named = (each) => [each, `${UNITS[each] ?? each}${isMoment ? " from the start" : ""}`];
    const own = ["", column.title_unit || (isMoment ? "dates or times" : "unit as in each cell")];
    const unit = this.#list(`${table.name}: unit of ${column.key}`, [own, ...(units[column.meaning] ?? []).map(named)], column.unit, (value) => (column.unit = value));
    unit.style.visibility = units[column.meaning] ? "" : "hidden";
    return [meaning, unit];
  }

  #question(table, column) {
    if (!column.doubt) return [];
    const confirm = button("That is right", ({ target }) => ((column.is_stated = true), touch(target)));
    confirm.ariaLabel = `${table.name}: confirm ${column.key}`;
    const needsUnit = /has no unit|is not a date|is a rate/.test(column.doubt);
    return [make("small", `${column.doubt[0].toUpperCase()}${column.doubt.slice(1)}.`), !column.is_stated && !needsUnit && confirm];
  }
}
