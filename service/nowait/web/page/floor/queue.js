// A machine's queue: which entry to take, and what the others wait for. Its entries have a `queue`.

const CAUSES = {
  release: (time) => `Not released until ${time}`,
  transfer: (time) => `Waits for the first parts, about ${time}`,
  min_wait: (time) => `Its parts must wait until ${time}`,
  pin: (time) => `Pinned to start at ${time}`,
  no_wait: (time) => `Start at ${time}, as the next step cannot wait`,
};

const names = (list, word) => (list.length > 1 ? `${list.slice(0, -1).join(", ")} ${word} ${list.at(-1)}` : list[0]);

/** Work that is in no queue waits for nothing, so a machine without one takes its first job. */
export function isReady({ queue }, now) {
  const { parts = [], resources = [], until } = queue?.waits ?? {};
  return !parts.length && !resources.length && !(until?.[0] > now);
}

export const jobToTake = (jobs, now) => jobs.find((job) => job.state !== "running" && isReady(job, now));

/** Each in a few words. `when` writes a time. */
export function waitsOf({ queue: { waits } }, now, when) {
  const [until, cause] = waits.until ?? [];
  return [
    waits.parts.length > 0 && `Waits for parts from ${names(waits.parts, "and")}`,
    waits.resources.length > 0 && `Waits for ${names(waits.resources, "or")}`,
    until > now && CAUSES[cause](when(until)),
  ].filter(Boolean);
}

/** What the plan takes to be so, though nobody has reported it. */
export function guessOf({ queue, machine, start, end }, here, when) {
  const where = machine === here ? "" : ` on ${machine}`;
  if (queue.assumed === "running") return `Probably running${where} since ${when(start)}`;
  if (queue.assumed === "done") return `Probably finished${where} at ${when(end)}`;
  return queue.unreported.length > 0 && `Parts from ${names(queue.unreported, "and")} are probably there`;
}

export const offerOf = ({ queue }) => queue.also_on.length > 0 && `Also offered to ${names(queue.also_on, "and")}`;

/** Once a step has been finished at this screen, the next need not wait for the service to hear of it. */
export function afterFinish(job, { order, operation }) {
  if (!job.queue || job.order !== order) return job;
  const parts = job.queue.waits.parts.filter((name) => name !== operation);
  const skips = job.skips.includes(operation) && !parts.length ? [] : job.skips;
  return { ...job, skips, queue: { ...job.queue, waits: { ...job.queue.waits, parts } } };
}
