// What each button reports. An action gives `{ said, events }`, or nothing if the operator backs out.

import { HOUR } from "../times.js";
import { choose } from "./choice.js";

const SHARES = [0.1, 0.25, 0.5, 0.75, 0.9];
const REPAIRS = [
  ["Not known", 0, "wide.danger"],
  ["30 min", HOUR / 2],
  ["1 h", HOUR],
  ["2 h", 2 * HOUR],
  ["4 h", 4 * HOUR],
];

export const nameOf = ({ order, operation }) => `${order} · ${operation}`;

const report = (kind, job, said, more) => ({
  said: `${said}: ${nameOf(job)}`,
  events: [{ type: `operation.${kind}`, order: job.order, operation: job.operation, ...more }],
});

export const ACTIONS = {
  async Start(machine, job) {
    const other = !machine.shared && machine.jobs.find((each) => each.state === "running");
    const note = other && `${nameOf(other)} is running. It is paused, or finished if its time is up.`;
    if (other && !(await choose(`Start ${nameOf(job)}?`, note, [["Start it", true, "wide.primary"]]))) return;
    return report("started", job, "Started", { machine: machine.name });
  },
  Resume: (_, job) => report("resumed", job, "Resumed"),
  Pause: (_, job) => report("paused", job, "Paused"),
  Finish: (_, job) => report("finished", job, "Finished"),
  async Progress(_, job) {
    const answers = SHARES.map((share) => [`${100 * share}%`, share, share === 0.5 ? "wide" : ""]);
    const done = await choose("How much is done?", nameOf(job), answers);
    return done && report("progressed", job, `${100 * done}% done`, { done });
  },
  async Failed(_, job) {
    const note = `${nameOf(job)} will be planned again in full.`;
    const sure = await choose("Has the work failed?", note, [["Yes, it failed", true, "wide.danger"]]);
    return sure && report("failed", job, "Failed");
  },
  async "Machine down"({ name }, _, now) {
    const length = await choose("Down for how long?", name, REPAIRS);
    if (length === undefined) return;
    const until = length ? { until: now() + length } : {};
    return { said: `Down: ${name}`, events: [{ type: "machine.down", machine: name, ...until }] };
  },
  "Machine is back": ({ name, outages }) => ({
    said: `Back: ${name}`,
    events: [...new Set(outages.map((each) => each.name ?? null))].map((outage) => ({
      type: "machine.up",
      machine: name,
      outage,
    })),
  }),
};
