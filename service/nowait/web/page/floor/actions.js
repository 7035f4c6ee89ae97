// What each button reports. An action gives `{ said, event, job }`, a list of those, or nothing if the operator backs out.

import { HOUR } from "../times.js";
import { choose, countPieces } from "./choice.js";
import { isAbout } from "./taps.js";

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
  job,
  said: `${said}: ${nameOf(job)}`,
  event: { type: `operation.${kind}`, order: job.order, operation: job.operation, ...more },
});

/** A name counts for the plan only where the work needs that person. */
const here = ({ machine, job, who }) => ({
  machine: machine.name,
  ...(job.candidates?.includes(who) && { resources: [who] }),
});

const skipping = ({ skips }) =>
  skips?.length > 0 && `${skips.join(", ")} ${skips.length > 1 ? "have" : "has"} not begun, and will count as done.`;

/** What it means for other work, if this work takes the machine. */
function consequences(machine, job) {
  const other = !machine.shared && machine.jobs.find((each) => each.state === "running" && !isAbout(each, job));
  const isBroken = machine.outages.some((each) => !each.until);
  return [
    other && `${nameOf(other)} is running. It is paused, or counts as finished if its time is up.`,
    job.state === "running" && job.machine !== machine.name && `It is running on ${job.machine}, and starts again here.`,
    job.state !== "paused" && skipping(job),
    machine.outages.length > 0 && `${machine.name} is down${isBroken ? ", and will count as repaired" : ""}.`,
  ];
}

async function isMeant(verb, job, notes) {
  const note = notes.filter(Boolean).join(" ");
  return !note || choose(`${verb} ${nameOf(job)}?`, note, [[`${verb} it`, true, "wide.primary"]]);
}

const counted = ({ good, scrap }) => `${good} good` + (scrap ? `, ${scrap} scrap` : "");

/** The members of a job's load that are running like it, or waiting like it. */
export const loadOf = (job, { jobs }) =>
  jobs.filter((each) => job.load && each.load === job.load && (each.state === "running") === (job.state === "running"));

async function wholeLoad(verb, kind, said, tap) {
  const members = loadOf(tap.job, tap.machine);
  const notes = members.flatMap((job) => (kind === "started" ? consequences(tap.machine, job) : skipping(job)));
  const note = [...new Set(notes)].filter(Boolean).join(" ");
  const sure = !note || (await choose(`${verb} the load?`, note, [[`${verb} it`, true, "wide.primary"]]));
  return sure && members.map((job) => report(kind, job, said, here({ ...tap, job })));
}

async function outage(question, said, { machine: { name }, now }, since) {
  const length = await choose(question, name, REPAIRS);
  if (length === undefined) return;
  const until = length ? { until: Math.max(since, now()) + length } : {};
  return { said: `${said}: ${name}`, event: { type: "machine.down", machine: name, ...until } };
}

/** Each is given the `machine`, the `job`, `who` the operator is, and `now()`. */
export const ACTIONS = {
  async Start(tap) {
    const sure = await isMeant("Start", tap.job, consequences(tap.machine, tap.job));
    return sure && report("started", tap.job, "Started", here(tap));
  },
  async Resume(tap) {
    const sure = await isMeant("Resume", tap.job, consequences(tap.machine, tap.job));
    return sure && report("resumed", tap.job, "Resumed", here(tap));
  },
  "Take over": (tap) => report("started", tap.job, "Taken over", here(tap)),
  Pause: ({ job }) => report("paused", job, "Paused"),
  "Start load": (tap) => wholeLoad("Start", "started", "Started", tap),
  "Finish load": (tap) => wholeLoad("Finish", "finished", "Finished", tap),
  async Pieces(tap) {
    const [wanted, ...soFar] = tap.job.pieces;
    const counts = await countPieces("How many are made?", `${nameOf(tap.job)}, of ${wanted}`, "Report them", soFar);
    return counts && report("progressed", tap.job, counted(counts), { ...counts, ...here(tap) });
  },
  async Finish(tap) {
    if (tap.job.pieces) {
      const [wanted, , scrap] = tap.job.pieces;
      const note = [`It is to make ${wanted}.`, skipping(tap.job)].filter(Boolean).join(" ");
      const counts = await countPieces(`Finish ${nameOf(tap.job)}?`, note, "Finish it", [wanted, scrap]);
      return counts && report("finished", tap.job, `Finished, ${counted(counts)}`, { ...counts, ...here(tap) });
    }
    const sure = await isMeant("Finish", tap.job, [skipping(tap.job)]);
    return sure && report("finished", tap.job, "Finished", here(tap));
  },
  async Progress(tap) {
    const answers = SHARES.map((share) => [`${100 * share}%`, share, share === 0.5 ? "wide" : ""]);
    const done = await choose("How much is done?", nameOf(tap.job), answers);
    return done && report("progressed", tap.job, `${100 * done}% done`, { done, ...here(tap) });
  },
  async Failed({ job }) {
    const note = `${nameOf(job)} will be planned again in full.`;
    const sure = await choose("Has the work failed?", note, [["Yes, it failed", true, "wide.danger"]]);
    return sure && report("failed", job, "Failed");
  },
  "Machine down": (tap) => outage("Down for how long?", "Down", tap, 0),
  "Down for longer": (tap) =>
    outage("For how much longer?", "Down for longer", tap, Math.max(...tap.machine.outages.map((each) => each.until))),
  "Machine is back": ({ machine: { name } }) => ({
    said: `Back: ${name}`,
    event: { type: "machine.up", machine: name },
  }),
};
