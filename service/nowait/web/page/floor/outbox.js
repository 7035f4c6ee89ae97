// Reports that the service has not acknowledged. Each keeps the id and the time of its tap, also over a
// reload, so it counts once however often it is sent.

import { memory } from "../dom.js";
import { newId } from "../events.js";

const saved = memory("localStorage");
let unsaved = null; // where the browser forbids storage, or has no room

export function waiting() {
  return unsaved ?? JSON.parse(saved.get("outbox") ?? "[]");
}

export function add(events) {
  keep([...waiting(), ...events.map((event) => ({ id: newId("floor"), ...event }))]);
}

export function remove(events) {
  const ids = new Set(events.map((event) => event.id));
  keep(waiting().filter((event) => !ids.has(event.id)));
}

function keep(events) {
  const text = JSON.stringify(events);
  saved.set("outbox", text);
  unsaved = saved.get("outbox") === text ? null : events;
}

/** The machine as it will be once these reports have arrived, so that work goes on without a connection. */
export function afterReports(machine, workshop, events) {
  let { jobs, outages } = machine;
  for (const event of events.filter((each) => each.workshop === workshop)) {
    const job = jobs.find((each) => each.order === event.order && each.operation === event.operation);
    const become = (state) => jobs.map((each) => (each === job ? { ...job, state, unsent: true } : each));
    const kind = event.type.split(".")[1];
    if (event.machine === machine.name && kind === "down") outages = [{ until: event.until ?? null }];
    if (event.machine === machine.name && kind === "up") outages = [];
    if (!job) continue;
    if (kind === "finished") jobs = jobs.filter((each) => each !== job);
    if (kind === "paused") jobs = become("paused");
    if (kind === "failed") jobs = become("dispatched");
    if (kind === "started" || kind === "resumed") {
      const yields = (each) => !machine.shared && each !== job && each.state === "running";
      const before = jobs;
      jobs = become("running").map((each, at) => (yields(before[at]) ? { ...each, state: "paused" } : each));
    }
  }
  return { ...machine, jobs, outages };
}
