// A question with a few large answers.

import { byId, make } from "../dom.js";

const SETTLING = 400; // ms in which the second half of a double tap must not answer it

/** Each answer is `[label, value, classes]`. Gives the chosen value, or undefined. */
export function choose(question, note, answers) {
  const dialog = byId("choice");
  const buttons = [...answers, ["Back"]].map(([label, , kind = ""], index) =>
    Object.assign(make(`button.${kind}`, label), { value: index, ariaDisabled: "true" }),
  );
  const title = Object.assign(make("h2", question), { id: "question" });
  const form = Object.assign(make("form", title, make("p.muted", note), ...buttons), { method: "dialog" });
  form.addEventListener("click", (event) => event.target.ariaDisabled && event.preventDefault());
  setTimeout(() => buttons.forEach((button) => (button.ariaDisabled = null)), SETTLING);
  buttons.at(-1).autofocus = true;
  dialog.replaceChildren(form);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(answers[dialog.returnValue]?.[1])));
}
