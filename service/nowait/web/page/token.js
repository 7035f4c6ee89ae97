// Requests to the service. A token travels only in their Authorization header, and is kept only by this tab,
// except that a terminal on the floor keeps the floor's.

import { byId, memory } from "./dom.js";

const saved = memory("sessionStorage");
const device = memory("localStorage");
const [PATIENCE, PATIENCE_TO_POST] = [15_000, 120_000];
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

export const takeTokenFromDevice = () => (token ??= device.get("floor-token"));
export const keepTokenOnDevice = () => device.set("floor-token", token);

/** With a `body` it posts that as JSON. An error has the reply's `status`, if there was one. */
export const ask = async (...asked) => (await request(...asked)).json();

/** A link could not carry the token. */
export async function download(path, query, name) {
  const href = URL.createObjectURL(await (await request(path, query, undefined, PATIENCE_TO_POST)).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), PATIENCE);
}

async function request(path, query, body, patience = body ? PATIENCE_TO_POST : PATIENCE) {
  for (;;) {
    const sent = token;
    const bytes = String.fromCharCode(...new TextEncoder().encode(sent ?? ""));
    const response = await fetch(`${path}?${new URLSearchParams(query)}`, {
      method: body ? "POST" : "GET",
      body: body && JSON.stringify(body),
      headers: {
        ...(sent && { Authorization: `Bearer ${bytes}` }),
        ...(body && { "Content-Type": "application/json" }),
      },
      referrerPolicy: "same-origin", // with none, some browsers send no true Origin either
      signal: AbortSignal.timeout(patience),
    });
    if (response.status === 401 || response.headers.has("WWW-Authenticate")) {
      if (sent === token) await (asking ??= askForToken());
      continue;
    }
    if (response.ok) return response;
    const reply = await response.json().catch(() => fromProxy(response));
    const retryAfter = Number(response.headers.get("Retry-After") ?? 1);
    throw Object.assign(new Error(reply.error), { status: response.status, retryAfter });
  }
}

/** The service's own errors are JSON. Only a body that was too large is sure not to have reached it. */
function fromProxy({ status }) {
  if (status !== 413) throw new Error(`a proxy answered with status ${status}`);
  return { error: "A proxy in front of the service refuses so much data. Ask for its limit to be raised: in nginx, that is client_max_body_size" };
}

function askForToken() {
  const dialog = byId("sign-in");
  if (token) byId("sign-in-note").textContent = "That token was not accepted.";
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
