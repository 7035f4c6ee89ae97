// The screen of one machine, and the list of them all.

import { facts, make } from "../dom.js";
import { duration } from "../times.js";
import { loadOf, nameOf } from "./actions.js";
import { guessOf, isReady, jobToTake, offerOf, waitsOf } from "./queue.js";

const MOST_QUEUED = 6;
const MOST_TAPS = 8;
const natural = new Intl.Collator("en", { numeric: true }).compare;

/** `scene` has the `zone`, the time `now`, `who` the operator is, `button(label, job, classes)` and `undo(tap)`. */
export function station(machine, taps, scene) {
  const { now, assumed, button } = scene;
  const jobs = machine.jobs.filter((job) => !(assumed && job.state === "dispatched" && job.end <= now));
  const running = jobs.filter((job) => job.state === "running");
  const first = running[0] ?? jobToTake(jobs, now) ?? jobs[0];
  const load = first ? loadOf(first, { jobs }) : [];
  const ahead = running.length ? running : load.length ? load : [first ?? []].flat();
  const queue = jobs.filter((job) => !ahead.includes(job));
  const next = jobToTake(queue, now);
  const listed = queue.filter((job, at) => at < MOST_QUEUED || job.state === "paused" || job === next);
  const hasQueue = jobs.some((job) => job.queue);
  const more = machine.more + queue.length - listed.length;
  const isDown = machine.outages.length > 0;
  return [
    make(
      "section",
      heading(ahead[0], isDown, now),
      ...(machine.stopped ?? []).map((work) => stoppedCard(work, scene)),
      isDown && outageCard(machine, scene),
      load.length > 1 && loadCard(load, scene),
      ...ahead.map((job) => jobCard(job, machine, scene)),
      !ahead.length && make("p.card.muted", more ? "No work is queued for this machine yet." : "No work is planned for this machine."),
      !isDown && button("Machine down", null, "danger"),
    ),
    make(
      "section",
      make("h2", hasQueue ? "Queue" : "Next"),
      ...listed.map((job) => (job.queue ? entryCard(job, job === next, machine, scene) : queuedCard(job, scene))),
      !listed.length && !more && make("p.muted", "Nothing more is planned."),
      more > 0 && make("p.muted", `and ${more.toLocaleString("en")} more. Search to find them.`),
    ),
    ...(taps.length ? [make("section", make("h2", "Your taps"), ...taps.slice(0, MOST_TAPS).map((tap) => tapCard(tap, scene)))] : []),
  ];
}

export function foundJobs(machine, jobs, scene) {
  const none = !jobs.length && make("p.muted", "This machine can do no open work of that name.");
  const cards = jobs.map((job) => jobCard(job, machine, { ...scene, isFound: true }));
  return [make("section.found", make("h2", "Found"), none, ...cards)];
}

export function machineList(machines, now, addressOf) {
  const links = machines
    .toSorted((a, b) => natural(a.name, b.name))
    .map(({ name, outages, jobs }) => {
      const job = jobs.find((each) => each.state === "running") ?? jobToTake(jobs, now) ?? jobs[0];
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
    names && make("p", `${names}. Only the planner can end that.`),
    outages.some((each) => !each.name) && scene.button("Machine is back", null, "primary"),
    until && scene.button("Down for longer", null),
  );
}

/** Its buttons lie as a job's do, so a tap that comes twice cannot finish it. */
function loadCard([first, ...rest], { button }) {
  const controls =
    first.state === "running"
      ? [make("p.lead", "Running"), button("Finish load", first, "lead.finish")]
      : [button("Start load", first, "lead.primary"), first.queue && button("Finish load", first)];
  return make("div.card", make("h3", `A load of ${rest.length + 1}`), make("div.actions", ...controls));
}

function stoppedCard(work, scene) {
  return make(
    "div.card.down",
    make("h3", `Stop work on ${nameOf(work)}`),
    make("p", work.is_cancelled ? "Its order has been cancelled." : "Its order no longer has this step."),
    !work.is_cancelled && scene.button("Finish", work),
  );
}

function tapCard(tap, scene) {
  const standing = tap.isUndone ? ", undone" : tap.status === "waiting" ? ", not sent yet" : "";
  return make(
    `div.card.tap.${tap.isUndone ? "undone" : ""}`,
    make("div", make("strong", tap.said), make("small.muted", when(tap.event.time, scene) + standing)),
    !tap.isUndone && scene.undo(tap),
  );
}

/** From the last report on, running work is taken to go evenly to its end. */
function shareDone({ state, done, end, unsent }, now) {
  if (!done) return null;
  const [share, since] = done;
  const passed = state === "running" && !unsent && end > since ? (now - since) / (end - since) : 0;
  return Math.min(99, Math.round(100 * (share + (1 - share) * Math.max(0, passed))));
}

const piecesOf = ({ pieces: [wanted, good, scrap] }) =>
  (good ? `${good} of ${wanted}` : `${wanted}`) + (scrap ? `, and ${scrap} scrap` : "");

function standing(job, scene) {
  if (job.state === "paused") return ["Paused", "warning"];
  if (job.state === "running")
    return [!job.unsent && `${when(job.start, scene)} to about ${when(job.end, scene)}`, ""];
  if (!job.start) return ["Its order is blocked", "warning"];
  const start = job.start <= scene.now ? "Now" : `About ${when(job.start, scene)}`;
  return [job.state === "planned" ? `${start}, may still change` : start, ""];
}

/** What a queue's entry waits for, what is only assumed of it, and who else may take it. */
function remarks(job, machine, scene) {
  const time = (moment) => when(moment, scene);
  const [guess, offer] = [guessOf(job, machine.name, time), offerOf(job)];
  return [
    ...waitsOf(job, scene.now, time).map((words) => make("small.warning", words)),
    guess && make("small.muted", guess),
    offer && make("small.offer", offer),
  ];
}

function heading(job, isDown, now) {
  if (!job?.queue || job.queue.assumed || isDown) return make("h2", "Now");
  return isReady(job, now) ? make("h2.good", "Take this now") : make("h2.warning", "Nothing is ready yet");
}

/** Where Start was there is then no button, so a tap that comes twice cannot finish the work. */
function jobCard(job, machine, scene) {
  const [isDown, isHere, done] = [machine.outages.length > 0, job.machine === machine.name, shareDone(job, scene.now)];
  const mayTakeOver = job.candidates?.includes(scene.who) && !job.resources.includes(scene.who);
  const [words, tone] = standing(job, scene);
  const button = (label, kind) => scene.button(label, job, kind);
  const isRunning = job.state === "running" && isHere;
  const isAssumed = scene.assumed && job.state === "dispatched" && job.start <= scene.now;
  const lead = isReady(job, scene.now) ? "lead.primary" : "lead";
  const controls = {
    running: () => [
      isDown ? make("p.lead.held", "Held up") : make("p.lead", "Running"),
      button("Finish", "lead.finish"),
      button(job.pieces ? "Pieces" : "Progress"),
      button("Pause"),
      mayTakeOver && button("Take over"),
      button("Failed", "danger"),
    ],
    paused: () => [button("Resume", lead), button("Finish"), job.pieces && button("Pieces"), button("Failed", "danger")],
    waiting: () => [
      button("Start", lead),
      ...(isAssumed || scene.isFound || job.queue ? [button("Finish"), job.pieces && button("Pieces")] : []),
    ],
  };
  return make(
    `div.card.${job.state}`,
    make("h3", job.order, make("span", job.operation)),
    make("div.actions", ...(controls[isHere || job.state === "paused" ? job.state : "waiting"] ?? controls.waiting)()),
    job.queue && make("div.remarks", ...remarks(job, machine, scene)),
    done !== null && Object.assign(make("progress"), { max: 100, value: done, ariaLabel: "Done" }),
    facts([
      ["Pieces", job.pieces && piecesOf(job)],
      ["Done", done !== null && `about ${done}%`],
      [job.state === "running" ? "Running on" : "Planned on", !isHere && !job.queue && job.machine, "warning"],
      [isRunning ? "Time" : "When", (!job.queue || job.state === "paused") && words, tone],
      ["Waits for", !isRunning && !job.queue && job.waits_for.join(", "), "warning"],
      ["Setup", !isRunning && isHere && job.setup && duration(job.setup)],
      ["With", job.resources.join(", ")],
      ["Order due", when(job.due, scene), job.due < job.end ? "bad" : ""],
      ...job.notes,
    ]),
  );
}

/** A floor that reports no starts finishes its work from here. */
function entryCard(job, isNext, machine, scene) {
  const isPaused = job.state === "paused";
  const words = [isPaused && "Paused", isReady(job, scene.now) && (isNext ? "Take next" : "Ready")].filter(Boolean);
  return make(
    `div.card.queued.entry.${isNext ? "next" : ""}`,
    make(
      "div",
      make("strong", nameOf(job)),
      words.length && make("small.good", words.join(" · ")),
      ...remarks(job, machine, scene),
    ),
    scene.button(isPaused ? "Resume" : "Start", job),
    scene.button("Finish", job),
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
