// A workbook: what was understood, and what would change.

import { make, memory } from "../dom.js";
import { seconds } from "../times.js";
import { Unfit, button, counted, input, labelled, some, ticked, touch } from "../fields.js";
import { listed } from "./outcome.js";

const MOST_BYTES = 32 * 1024 * 1024; // as in web/workbooks.py
const MOST_TABLES = 2;
const KINDS = ".xlsx,.xlsm,.xls,.ods,.csv,.tsv,.txt";
// The answers to what a sheet most often leaves open.
const ANSWERS = {
  "--duration-unit": { min: "Durations are minutes", h: "Durations are hours" },
  "--date-order": { dmy: "03/04 is 3 April", mdy: "03/04 is March 4" },
  "--decimal-mark": { point: "1.5 is one and a half", comma: "1,5 is one and a half" },
  "--machine-separator": { none: "Each machine cell is one name" },
};
const saved = memory("localStorage");

export function dropZone(onFiles) {
  const picker = input("file", "", { multiple: true, accept: KINDS, hidden: true });
  picker.addEventListener("input", (event) => {
    event.stopPropagation();
    if (picker.files.length) onFiles([...picker.files]);
    picker.value = ""; // or the same file, saved again, could not be chosen
  });
  const template = Object.assign(make("a", "Download the template"), {
    href: "page/template.xlsx",
    download: "plant.xlsx",
  });
  return make(
    "div.drop-zone",
    make("strong", "Drop a workbook here"),
    make("span.muted", "Excel, OpenDocument or CSV; several files at once if it has several tables"),
    button("Choose a file", () => picker.click(), "primary"),
    template,
    picker,
  );
}

/** Files may be dropped anywhere on the page, where the browser would else leave it to show them. */
export function connectDropping(onFiles) {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  const light = (isLit) => document.body.classList.toggle("dropping", isLit);
  addEventListener("dragover", (event) => hasFiles(event) && (event.preventDefault(), light(true)));
  addEventListener("dragleave", (event) => event.relatedTarget || light(false));
  addEventListener("drop", (event) => {
    light(false);
    if (!hasFiles(event)) return;
    event.preventDefault();
    if (event.dataTransfer.files.length) onFiles([...event.dataTransfer.files]);
  });
}

export function workbookForm({ zone, plan }, dropped = []) {
  const options = input("text", "options", { value: saved.get("sheet-options") ?? "", spellcheck: false });
  const [cancelMissing, placeClosed] = [
    input("checkbox", "cancel-missing"),
    input("checkbox", "place-closed"),
  ];
  const [missing, closed] = [ticked(cancelMissing), ticked(placeClosed)];
  let [files, contents] = [[], null];
  const zoneElement = dropZone((chosen) => (take(chosen), touch(options)));

  function take(chosen) {
    [files, contents] = [chosen, null];
    zoneElement.classList.toggle("filled", files.length > 0);
    zoneElement.firstChild.textContent = files.length
      ? some(files.map(({ name }) => name))
      : "Drop a workbook here";
    zoneElement.querySelector("button").textContent = files.length ? "Choose another" : "Choose a file";
    zoneElement.querySelector("button").classList.toggle("primary", !files.length);
    missing.hidden = closed.hidden = true;
  }

  function offer(tick, names, words) {
    tick.hidden = !names.length;
    tick.lastChild.replaceChildren(words(counted(names.length, "order")), make("small.muted", some(names)));
  }

  function answer(flag, value) {
    options.value = `${options.value} ${flag} ${value}`.trim();
    options.focus();
    touch(options);
  }

  take(dropped);
  return {
    title: "Import a workbook",
    fields: [zoneElement, labelled("Options", options, "only if a message asks for one"), missing, closed],
    done: "The workbook is applied.",
    hasOwnChanges: true,
    async draft(service) {
      if (!files.length) throw new Unfit("Nothing changes until you have seen the plan, and applied it.");
      if (files.reduce((sum, file) => sum + file.size, 0) > MOST_BYTES)
        throw new Unfit("The files are over the limit of 32 MB.", "files");
      const upload = {
        files: await (contents ??= Promise.all(files.map(read))),
        timezone: zone.name,
        options: options.value,
      };
      const found = await service(
        "workbook",
        {},
        { ...upload, cancel_missing: cancelMissing.checked, place_closed: placeClosed.checked },
      );
      if (found.faults) return { events: [], told: faultsOf(found.faults, answer) };
      saved.set("sheet-options", options.value);
      offer(
        missing,
        found.missing,
        (orders) => `Cancel the open ${orders.replace(/^1 /, "")} that the file lacks`,
      );
      offer(
        closed,
        found.closed,
        (orders) => `Place again the ${orders.replace(/^1 /, "")} finished or cancelled here`,
      );
      return {
        events: found.events,
        told: [...understanding(found, files), ...changesOf(found.events, plan, zone)],
      };
    },
  };
}

function read(file) {
  const reader = new FileReader();
  reader.readAsDataURL(file);
  return new Promise((resolve, reject) => {
    reader.onload = () => resolve({ name: file.name, content: reader.result.split(";base64,")[1] ?? "" });
    reader.onerror = () => reject(new Unfit(`${file.name} cannot be read. Choose it again.`, "files"));
  });
}

function faultsOf(faults, answer) {
  const answers = Object.entries(ANSWERS)
    .filter(([flag]) => faults.some((fault) => fault.includes(flag)))
    .flatMap(([flag, values]) =>
      Object.entries(values).map(([value, label]) => button(label, () => answer(flag, value))),
    );
  return [
    make("h3", "It cannot be read yet"),
    answers.length > 0 && make("div.answers", ...answers),
    make("div.refusal", ...faults.map((fault) => make("p", fault))),
  ];
}

/** A line that begins with a file's name tells of one table. Many of those are folded away. */
function understanding({ understood, notes }, files) {
  const list = (lines) => make("ul.lines", ...lines.map((line) => make("li", line)));
  const tables = understood.filter((line) => files.some(({ name }) => line.startsWith(name)));
  const folded = tables.length > MOST_TABLES ? tables : [];
  return [
    make("h3", "What was understood"),
    list(understood.filter((line) => !folded.includes(line))),
    folded.length > 0 &&
      make("details", make("summary", `The columns of ${folded.length} tables`), list(folded)),
    ...listed("Skipped or assumed", notes, (note) => make("li", make("small", note))),
  ];
}

function changesOf(events, plan, zone) {
  if (!events.length) return [make("p.good", "The plan has all of this already.")];
  const subjects = new Map();
  for (const event of events) {
    const [what, subject] = changeOf(event, plan, zone);
    (subjects.get(what) ?? subjects.set(what, []).get(what)).push(subject);
  }
  const row = ([what, names]) =>
    make(
      "li",
      make("span", what),
      make("span.number", names.length.toLocaleString("en")),
      make("small.muted", some(names)),
    );
  return [make("h3", "What would change"), make("ul.effects", ...[...subjects].map(row))];
}

function changeOf({ type, order, operation, machine, resource, calendar, due, item, product }, plan, zone) {
  const [kind, verb] = type.split(".");
  if (type === "order.placed")
    return [plan?.orders.has(order) ? "Orders with other work" : "New orders", order];
  if (type === "order.changed" && due) return ["Due dates", `${order} to ${zone.moment(seconds(due))}`];
  if (kind === "order") return [`Orders ${verb}`, order];
  if (kind === "operation") return [`Operations ${verb}`, `${order} · ${operation}`];
  if (item) return [verb === "expected" ? "Purchase orders" : "Stock", item];
  if (kind === "product") return ["Products", product];
  if (verb !== "defined") return ["Outages", machine ?? resource];
  return [
    { machine: "Machines", resource: "People and tools", calendar: "Calendars" }[kind],
    machine ?? resource ?? calendar,
  ];
}
