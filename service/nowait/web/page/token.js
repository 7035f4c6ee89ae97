// Requests to the service. A token travels only in their Authorization header, and is kept only by this tab.

import { byId, memory } from "./dom.js";

const saved = memory("sessionStorage");
const PATIENCE = 15_000;
let token = saved.get("token");
let asking = null;

/** What follows `#` in the address, which a browser never sends. A plus sign stays one, as tokens may hold it. */
export const fragment = () => new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B"));

export function setFragment(name, value) {
  const fields = fragment();
  if (value === null) fields.delete(name);
  else fields.set(name, value);
  history.replaceState(null, "", `#${fields}`.replaceAll("+", "%20"));
}

/** A screen without a keyboard gets its token from `#token=…`, which is then wiped from the address. */
export function takeTokenFromAddress() {
  if (!fragment().has("token")) return;
  saved.set("token", (token = fragment().get("token")));
  setFragment("token", null);
}

export async function ask(path, query) {
  for (;;) {
    const sent = token;
    const bytes = String.fromCharCode(...new TextEncoder().encode(sent ?? ""));
    const response = await fetch(`${path}?${new URLSearchParams(query)}`, {
      headers: sent ? { Authorization: `Bearer ${bytes}` } : {},
      signal: AbortSignal.timeout(PATIENCE),
    });
    if (response.status === 401) {
      if (sent === token) await (asking ??= askForToken());
      continue;
    }
    const body = await response.json();
    if (response.ok) return body;
    throw Object.assign(new Error(body.error), { status: response.status });
  }
}

function askForToken() {
  const dialog = byId("sign-in");
  byId("sign-in-note").textContent = token
    ? "That token was not accepted."
    : "It is kept until this tab is closed.";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => asking && !dialog.open && dialog.showModal();
    dialog.onsubmit = (event) => {
      event.preventDefault();
      saved.set("token", (token = byId("token").value.trim()));
      byId("token").value = "";
      asking = null;
      dialog.close();
      resolve();
    };
  });
}
