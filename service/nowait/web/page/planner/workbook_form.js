// A workbook: what was understood, and what would change.

import { differencesOf } from "../changes.js";
import { make } from "../dom.js";
import { Unfit, button, counted, input, some, ticked, touch } from "../fields.js";
import { BROWSER_ZONE } from "../times.js";
import { MappingLists } from "./mapping_lists.js";
import { listed } from "./outcome.js";

const MOST_BYTES = 32 * 1024 * 1024; // as in web/workbooks.py
const MOST_FAULTS = 8;
const OF_THE_IMPORT = ["mapping.confirmed", "export.read"];
const KINDS = ".xlsx,.xlsm,.xls,.ods,.csv,.tsv,.txt";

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

export function workbookForm({ zone }, dropped = []) {
  const boxes = ["cancel-missing", "place-closed", "overrule"].map((name) => input("checkbox", name));
  const ticks = boxes.map((box) => ticked(box));
  const lists = new MappingLists();
  let [files, contents] = [[], null];
  const zoneElement = dropZone((chosen) => (take(chosen), touch(zoneElement)));

  /** Nothing that was chosen for one file holds for the next. */
  function take(chosen) {
    [files, contents] = [chosen, null];
    zoneElement.classList.toggle("filled", files.length > 0);
    zoneElement.firstChild.textContent = files.length
      ? some(files.map(({ name }) => name))
      : "Drop a workbook here";
    zoneElement.querySelector("button").textContent = files.length ? "Choose another" : "Choose a file";
    zoneElement.querySelector("button").classList.toggle("primary", !files.length);
    for (const box of boxes) box.checked = false;
    for (const tick of ticks) tick.hidden = true;
    lists.reset();
  }

  function offer(at, names, words) {
    ticks[at].hidden = !names.length;
    ticks[at].lastChild.replaceChildren(words(counted(names.length, "order").replace(/^1 /, "")), make("small.muted", some(names)));
  }

  take(dropped);
  return {
    title: "Import a workbook",
    fields: [zoneElement, lists.element, ...ticks],
    hasOwnChanges: true,
    async draft(service) {
      if (!files.length) throw new Unfit("Nothing changes until you have seen the plan, and applied it.");
      if (files.reduce((sum, file) => sum + file.size, 0) > MOST_BYTES)
        throw new Unfit("The files are over the limit of 32 MB.", "files");
      const [chosen, mapping] = [files, lists.mapping()];
      const [cancel_missing, place_closed, overrule] = boxes.map(({ checked }) => checked);
      const upload = { files: await (contents ??= Promise.all(files.map(read))), timezone: BROWSER_ZONE, mapping };
      const found = await service("workbook", {}, { ...upload, cancel_missing, place_closed, overrule });
      // A choice that was made meanwhile must not be drawn over. Its own answer follows.
      if (chosen !== files || JSON.stringify(mapping) !== JSON.stringify(lists.mapping())) return { events: [] };
      const questions = lists.show(found);
      if (found.faults) return { events: [], told: [...faultsOf(found.faults, questions), mappingLink(found.confirmed)] };
      offer(0, found.missing, (orders) => `Cancel the open ${orders} that the file lacks`);
      offer(1, found.closed, (orders) => `Place again the ${orders} finished or cancelled here`);
      offer(2, found.overruled, (orders) => `Go back to the file's dates and weights for the ${orders} changed here`);
      const hasChanges = found.events.some(({ type }) => !OF_THE_IMPORT.includes(type));
      return {
        events: found.events,
        isFixed: true,
        verb: hasChanges || !found.events.length ? "Apply" : "Keep the mapping",
        done: hasChanges ? "The workbook is applied." : "The mapping is kept.",
        told: [...understanding(found), !hasChanges && make("p.good", sameness(found))],
        tell: ({ changes }) => changesOf(changes.filter(({ type }) => !OF_THE_IMPORT.includes(type)), zone),
      };
    },
  };
}

const sameness = ({ missing, closed, overruled }) =>
  missing.length + closed.length + overruled.length ? "Nothing would change, unless you tick a box above." : "The plan has all of this already.";

function read(file) {
  const reader = new FileReader();
  reader.readAsDataURL(file);
  return new Promise((resolve, reject) => {
    reader.onload = () => resolve({ name: file.name, content: reader.result.split(";base64,")[1] ?? "" });
    reader.onerror = () => reject(new Unfit(`${file.name} cannot be read. Choose it again.`, "files"));
  });
}

function faultsOf(faults, questions) {
  const rest = faults.slice(MOST_FAULTS);
  return [
    make("h3", questions ? `Settle the ${questions > 1 ? `${questions} things` : "thing"} marked above` : "It cannot be read yet"),
    make("div.refusal", ...faults.slice(0, MOST_FAULTS).map((fault) => make("p", fault))),
    ...listed("More faults", rest, (fault) => make("li", make("small", fault))),
  ];
}

/** For `nowait import` and `nowait sync`. */
function mappingLink(mapping) {
  const save = () => {
    const href = URL.createObjectURL(new Blob([JSON.stringify(mapping, null, 2)], { type: "application/json" }));
    Object.assign(document.createElement("a"), { href, download: "mapping.json" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  return mapping && button("Download the mapping", save, "link");
}

const understanding = ({ understood, notes, confirmed }) => [
  make("h3", "What was understood"),
  make("ul.lines", ...understood.map((line) => make("li", line))),
  ...listed("Skipped or assumed", notes, (note) => make("li", make("small", note))),
  mappingLink(confirmed),
];

/** Each kind with its number, and each change to what is there with its old and new values. */
function changesOf(changes, zone) {
  const row = ([what, own]) =>
    make("li", make("span", what), make("span.number", own.length.toLocaleString("en")), make("small.muted", some(own.map(({ subject }) => subject))));
  const altered = changes.filter(({ type, is_new: isNew, differences }) => !isNew && type !== "order.cancelled" && differences.length);
  const values = (change) => make("li", make("strong", change.subject), make("small", differencesOf(change, zone)));
  if (!changes.length) return [];
  return [make("h3", "What would change"), make("ul.effects", ...[...Map.groupBy(changes, kindOf)].map(row)), ...listed("Old → new", altered, values)];
}

function kindOf({ type, is_new: isNew }) {
  const [kind, verb] = type.split(".");
  if (type === "order.placed") return isNew ? "New orders" : "Orders with other work";
  if (type === "event.withdrawn") return "Orders that come back";
  if (kind === "order" || kind === "operation") return `${kind === "order" ? "Orders" : "Operations"} ${verb}`;
  if (kind === "stock" || kind === "item") return verb === "expected" ? "Purchase orders" : "Stock";
  if (verb !== "defined") return "Outages";
  return { machine: "Machines", resource: "People and tools", calendar: "Calendars", product: "Products" }[kind];
}
