// The live page of a service that takes events: the chart, and the planner's ways to change the plan.

import { byId, make } from "../dom.js";
import { page } from "../main.js";
import { showPlan } from "../views/main.js";
import { connectDragging } from "./dragging.js";
import { Editor } from "./editor.js";
import { cancelForm, dueForm, rushForm } from "./order_forms.js";
import { outageForm } from "./outage_form.js";
import { overtimeForm } from "./overtime_form.js";
import { pinForm } from "./pin_form.js";
import { quoteForm } from "./quote_form.js";
import { remediesForm } from "./remedies_form.js";
import { UnconfirmedOrders } from "./unconfirmed.js";
import { connectDropping, dropZone, workbookForm } from "./workbook_form.js";

const editor = new Editor(page);
const unconfirmed = new UnconfirmedOrders(page);
const keys = new Map();

function open(form) {
  showPlan();
  editor.open(form);
}

/** A button that opens a form, and its key. */
function opener(label, title, key, form) {
  const button = Object.assign(make("button", label), { title: `${title} (${key})`, ariaKeyShortcuts: key });
  // The first half of a double click on an order's row has put this button under the pointer.
  button.addEventListener("click", (event) => event.detail < 2 && open(form));
  keys.set(key.toLowerCase(), button);
  return button;
}

const openWorkbook = (files) => page.source.mayChange && open((state) => workbookForm(state, files));
const forPlanners = (button) => (button.classList.add("changes"), button);
const withPlan = [
  opener("Quote", "When could a new order ship?", "Q", quoteForm),
  forPlanners(opener("Take out", "Take a machine or a person out, or bring one back", "T", outageForm)),
  forPlanners(opener("Overtime", "Open machines and people outside their hours", "V", overtimeForm)),
  opener("Remedies", "What would make the plan less late?", "W", remediesForm),
];
const floorLink = Object.assign(make("a.button", "Floor screens"), { href: "floor" });
const forShop = make(
  "nav",
  forPlanners(opener("Import", "Plan from a workbook", "I", (state) => workbookForm(state))),
  ...withPlan,
  floorLink,
);
const forOrder = make(
  "div.tools.order-actions",
  opener("Save it", "What would make it less late?", "S", (state, source) => remediesForm(state, source, true)),
  ...[
    opener("Due date", "Change its due date", "D", dueForm),
    opener("Rush", "Let it go ahead of dispatched work", "U", rushForm),
    opener("Pin", "Fix an operation's machine or start; or drag its bar", "P", (state) => pinForm(state)),
    opener("Cancel", "Cancel the order", "X", cancelForm),
  ].map(forPlanners),
);
const welcome = make(
  "div.welcome",
  make("h2", "Plan your shop"),
  make("p.muted", "Start from a workbook of your orders. You see the plan before anything is applied."),
  dropZone(openWorkbook),
);

function showWhatApplies() {
  const { plan, selected } = page.state;
  const isEmpty = page.source.isEmpty && !plan?.orders.size;
  welcome.hidden = !isEmpty || !page.source.mayChange;
  document.body.classList.toggle("looking", !page.source.mayChange);
  document.body.classList.toggle("unplanned", !plan);
  forOrder.hidden = !selected;
  for (const button of withPlan) button.disabled = !page.source.revision;
  floorLink.hash = `workshop=${encodeURIComponent(page.source.workshop)}`;
  editor.noteSelection(selected);
  unconfirmed.draw();
}

function takeKey(event) {
  const button = keys.get(event.key.toLowerCase());
  const isTyping =
    event.target.matches("input, select, textarea") || event.ctrlKey || event.metaKey || event.altKey;
  if (!button || isTyping || editor.isOpen || !button.checkVisibility()) return;
  event.preventDefault();
  button.click();
}

forShop.ariaLabel = "Change the plan";
byId("menu").append(forShop);
byId("panel").before(forOrder);
document.querySelector("aside").prepend(unconfirmed.element);
byId("stage").append(welcome);
byId("workshop").addEventListener("change", () => editor.close());
addEventListener("keydown", takeKey);
connectDropping(openWorkbook);
connectDragging(page, (operation, wish) => {
  page.select(page.state.plan.orders.get(operation.order.name));
  if (page.state.selected) editor.open((state) => pinForm(state, { operation: operation.id, ...wish }));
});
page.propose = ({ events, ...form }) => editor.open(() => ({ ...form, fields: [], draft: () => ({ events }) }));
page.onChange = showWhatApplies;
showWhatApplies();
