// A question with a few large answers.

import { byId, make } from "../dom.js";

const SETTLING = 400; // ms in which the second half of a double tap must not answer it

/** Each answer is `[label, value, classes]`. Gives the chosen value, or undefined. */
export function choose(question, note, answers, fields = []) {
  const dialog = byId("choice");
  const buttons = [...answers, ["Back"]].map(([label, , kind = ""], index) =>
    Object.assign(make(`button.${kind}`, label), { value: index, ariaDisabled: "true" }),
  );
  const title = Object.assign(make("h2", question), { id: "question" });
  const form = Object.assign(make("form", title, make("p.muted", note), ...fields, ...buttons), { method: "dialog" });
  form.addEventListener("click", (event) => event.target.ariaDisabled && event.preventDefault());
  setTimeout(() => buttons.forEach((button) => (button.ariaDisabled = null)), SETTLING);
  Object.assign(buttons.at(-1), { autofocus: true, formNoValidate: true });
  dialog.replaceChildren(form);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(answers[dialog.returnValue]?.[1])));
}

/** Asks for a step's totals of good and scrapped pieces. Gives `{ good, scrap }`, or undefined. */
export async function countPieces(question, note, verb, counts) {
  const inputs = counts.map((value) =>
    Object.assign(make("input"), { type: "number", min: 0, step: 1, required: true, inputMode: "numeric", value }),
  );
  for (const input of inputs) input.addEventListener("focus", () => input.select());
  const fields = ["Good, in all", "Scrap, in all"].map((label, at) => make("label", label, inputs[at]));
  const [good, scrap] = inputs;
  const sure = await choose(question, note, [[verb, true, "wide.primary"]], fields);
  return sure && { good: good.valueAsNumber, scrap: scrap.valueAsNumber };
}
