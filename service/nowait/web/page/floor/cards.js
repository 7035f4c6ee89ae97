// The screen of one machine, and the list of them all.

import { facts, make } from "../dom.js";
import { duration } from "../times.js";
import { nameOf } from "./actions.js";

const MOST_QUEUED = 6;
const natural = new Intl.Collator("en", { numeric: true }).compare;

/** `scene` has the `zone`, the time `now`, and `button(label, job, classes)`. */
export function station(machine, scene) {
  const { now, assumed, button } = scene;
  const jobs = machine.jobs.filter((job) => !(assumed && job.state === "dispatched" && job.end <= now));
  const running = jobs.filter((job) => job.state === "running");
  const ahead = running.length ? running : jobs.slice(0, 1);
  const queue = jobs.filter((job) => !ahead.includes(job));
  const listed = queue.filter((job, at) => at < MOST_QUEUED || job.state === "paused");
  const more = machine.more + queue.length - listed.length;
  const isDown = machine.outages.length > 0;
  return [
    make(
      "section",
      make("h2", "Now"),
      isDown && outageCard(machine, scene),
      ...ahead.map((job) => jobCard(job, isDown, scene)),
      !ahead.length && make("p.card.muted", "No work is planned for this machine."),
      !isDown && button("Machine down", null, "danger"),
    ),
    make(
      "section",
      make("h2", "Next"),
      ...listed.map((job) => queuedCard(job, scene)),
      !listed.length && make("p.muted", "Nothing more is planned."),
      more > 0 && make("p.muted", `and ${more.toLocaleString("en")} more`),
    ),
  ];
}

export function machineList(machines, addressOf) {
  const links = machines
    .toSorted((a, b) => natural(a.name, b.name))
    .map(({ name, outages, jobs: [job] }) => {
      const kind = outages.length ? "down" : job?.state === "running" ? "running" : "";
      const words = { down: "Down", running: "Running" }[kind] ?? (job ? "Next" : "No work");
      const line = make("small.muted", kind !== "down" && job ? `${words}: ${nameOf(job)}` : words);
      const link = make(`a.card.${kind}`, make("strong", name), line);
      link.dataset.key = name;
      return Object.assign(link, { href: addressOf(name) });
    });
  return [make("section.machines", ...links)];
}

const when = (time, { zone, now }) =>
  zone.day(time) === zone.day(now) ? zone.clock(time) : `${zone.day(time)} ${zone.clock(time)}`;

function outageCard({ outages }, scene) {
  const until = outages.every((each) => each.until) && Math.max(...outages.map((each) => each.until));
  const names = outages.flatMap((each) => each.name ?? []).join(", ");
  return make(
    "div.card.down",
    make("h3", until ? `Down until ${when(until, scene)}` : "Down until further notice"),
    names && make("p", names),
    scene.button("Machine is back", null, "primary"),
  );
}

function standing(job, scene) {
  if (job.state === "paused") return ["Paused", "warning"];
  if (job.state === "running")
    return [!job.unsent && `${when(job.start, scene)} to about ${when(job.end, scene)}`, ""];
  const start = job.start <= scene.now ? "Now" : `About ${when(job.start, scene)}`;
  return [job.state === "planned" ? `${start}, may still change` : start, ""];
}

/** Where Start was there is then no button, so a tap that comes twice cannot finish the work. */
function jobCard(job, isDown, scene) {
  const [words, tone] = standing(job, scene);
  const button = (label, kind) => scene.button(label, job, kind);
  const isRunning = job.state === "running";
  const isAssumed = scene.assumed && job.state === "dispatched" && job.start <= scene.now;
  const controls = {
    running: () => [
      isDown ? make("p.lead.held", "Held up") : make("p.lead", "Running"),
      button("Finish", "lead.finish"),
      button("Progress"),
      button("Pause"),
      button("Failed", "danger"),
    ],
    paused: () => [button("Resume", "lead.primary"), button("Finish"), button("Failed", "danger")],
    waiting: () => [button("Start", "lead.primary"), isAssumed && button("Finish")],
  };
  return make(
    `div.card.${job.state}`,
    make("h3", job.order, make("span", job.operation)),
    make("div.actions", ...(controls[job.state] ?? controls.waiting)()),
    facts([
      [isRunning ? "Time" : "When", words, tone],
      ["Waits for", !isRunning && job.waits_for.join(", "), "warning"],
      ["Setup", !isRunning && job.setup && duration(job.setup)],
      ["With", job.resources.join(", ")],
      ["Order due", when(job.due, scene), job.due < job.end ? "bad" : ""],
      ...job.notes,
    ]),
  );
}

function queuedCard(job, scene) {
  const [words, tone] = standing(job, scene);
  return make(
    "div.card.queued",
    make("div", make("strong", nameOf(job)), make(`small.${tone || "muted"}`, words)),
    scene.button(job.state === "paused" ? "Resume" : "Start", job),
  );
}
