// The operator's taps. Each keeps its id over a reload, so it counts once however often it is sent. A tap is
// `waiting`, `sent`, or `refused` with a cause. Sent ones are kept for a while, so that they can be undone.

import { memory } from "../dom.js";
import { newId } from "../events.js";
import { afterFinish } from "./queue.js";

const KEPT_FOR = 7 * 86400;
const MOST_KEPT = 100;

const saved = memory("localStorage");
let unsaved = null; // where the browser forbids storage, or has no room

export const allTaps = () => unsaved ?? JSON.parse(saved.get("taps") ?? "[]");
export const waiting = () => allTaps().filter((tap) => tap.status === "waiting");

/** A tap has an `event`, what was `said`, its `machine`, and the `job` as the screen showed it, if any. */
export function add(tap) {
  const id = newId("floor");
  const known = allTaps();
  const isOld = (each, at) => each.event.time < tap.event.time - KEPT_FOR || at < known.length - MOST_KEPT;
  const kept = known.filter((each, at) => each.status !== "sent" || !isOld(each, at));
  keep([...kept, { ...tap, id, event: { id, ...tap.event }, status: "waiting" }]);
}

export const update = (id, fields) => keep(allTaps().map((tap) => (tap.id === id ? { ...tap, ...fields } : tap)));
export const remove = (id) => keep(allTaps().filter((tap) => tap.id !== id));
export const isUndone = (tap, taps) =>
  taps.some((each) => each.event.event === tap.id && each.status !== "refused");

function keep(taps) {
  const text = JSON.stringify(taps);
  saved.set("taps", text);
  unsaved = saved.get("taps") === text ? null : taps;
}

/** An earlier release kept bare events. */
export function takeOverOutbox() {
  const events = JSON.parse(saved.get("outbox") ?? "[]");
  if (!events.length) return;
  const said = (event) => [event.type.split(".")[1], event.order, event.operation].filter(Boolean).join(" ");
  const tapOf = (event) => ({ id: event.id, event, said: said(event), machine: event.machine, status: "waiting" });
  keep([...allTaps(), ...events.map(tapOf)]);
  saved.set("outbox", "[]");
}

export const isAbout = (job, { order, operation }) => job.order === order && job.operation === operation;

/** The machine as it will be once the taps that its view does not know have arrived. */
export function afterTaps(machine, workshop, heardAt) {
  const all = allTaps();
  const isUnknown = (tap) => tap.status === "waiting" || (tap.status === "sent" && tap.sentAt >= heardAt);
  const here = all.filter((tap) => tap.event.workshop === workshop && tap.machine === machine.name);
  for (const tap of here.filter((each) => isUnknown(each) && !isUndone(each, all))) {
    const undone = all.find((each) => each.id === tap.event.event);
    if (!undone) machine = afterTap(machine, tap);
    else if (!isUnknown(undone)) machine = beforeTap(machine, undone);
  }
  return machine;
}

function afterTap(machine, { event, job }) {
  const kind = event.type.split(".")[1];
  const named = machine.outages.filter((each) => each.name);
  if (kind === "down") return { ...machine, outages: [...machine.outages, { until: event.until ?? null }] };
  if (kind === "up") return { ...machine, outages: named };
  const stopped = machine.stopped?.filter((each) => !isAbout(each, event));
  let jobs = machine.jobs;
  if (job?.state && !jobs.some((each) => isAbout(each, event))) jobs = [...jobs, { ...job, machine: machine.name }];
  const become = (fields) => jobs.map((each) => (isAbout(each, event) ? { ...each, ...fields, unsent: true } : each));
  if (kind === "finished") jobs = jobs.filter((each) => !isAbout(each, event)).map((each) => afterFinish(each, event));
  if (kind === "paused") jobs = become({ state: "paused" });
  if (kind === "failed") jobs = become({ state: "dispatched", done: null });
  if (kind === "progressed" && "done" in event) jobs = become({ done: [event.done, event.time] });
  if (kind === "progressed" && "good" in event) jobs = become({ pieces: [job.pieces[0], event.good, event.scrap] });
  if (kind !== "started" && kind !== "resumed") return { ...machine, jobs, stopped };
  const yields = (each) => !machine.shared && !isAbout(each, event) && each.state === "running";
  jobs = become({ state: "running", machine: machine.name, queue: null }).map((each) => (yields(each) ? { ...each, state: "paused" } : each));
  return { ...machine, jobs, stopped: [], outages: machine.outages.filter((each) => each.until) };
}

function beforeTap(machine, { event, job, outages }) {
  if (!job?.state) return { ...machine, outages: outages ?? machine.outages };
  const others = machine.jobs.filter((each) => !isAbout(each, event));
  if (job.machine !== machine.name && !job.queue) return { ...machine, jobs: others };
  const isBehind = (each) => !job.queue || each.queue?.position >= job.queue.position;
  const at = others.findIndex(isBehind);
  return { ...machine, jobs: others.toSpliced(at < 0 ? others.length : at, 0, job) };
}
