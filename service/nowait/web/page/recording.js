// Reads the revisions that a saved page carries. The format is described in recording.py.

const STATES = [null, "planned", "dispatched", "running", "done", "done"];
const [GONE, BLOCKED, FINISHED] = [0, 2, 3];
const KEPT = 5;
const ABSENT = -1;

/** What all frames share, and a `Recording` for each workshop. */
export async function unpack(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
  const unzipped = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const frames = (await new Response(unzipped).text())
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
  const shared = frames.pop();
  const recordings = new Map();
  for (const frame of frames) {
    const { workshop } = frame.revision;
    if (!recordings.has(workshop)) recordings.set(workshop, new Recording(shared));
    recordings.get(workshop).frames.push(frame);
  }
  return { shared, recordings };
}

/** Rows whose numbers change by stored differences, which are added going forward and taken off going back. */
class Table {
  labels = [];
  numbers = [];

  apply({ added, first, gaps, columns }, sign) {
    if (this.labels.length === first) {
      for (const label of added) {
        this.labels.push(label);
        this.numbers.push(columns.map(() => 0));
      }
    }
    let row = 0;
    gaps.forEach((gap, change) => {
      const numbers = this.numbers[(row += gap)];
      columns.forEach((column, index) => (numbers[index] += sign * column[change]));
    });
  }

  rows(read) {
    return this.labels.flatMap((label, index) =>
      this.numbers[index][0] === GONE ? [] : read(label, this.numbers[index]),
    );
  }
}

/** As `plan.js` works them out from a row's resources and handovers. */
function resourceFields(holds, start) {
  const duty = ([name, count, length, lead]) => [name, count, lead ? start + lead : null, length === null ? null : start + length];
  return { duties: holds.map(duty) };
}

class Recording {
  frames = [];
  index = -1;
  #orders = new Table();
  #operations = new Table();
  #queues = new Table();

  constructor(shared) {
    this.shared = shared;
  }

  seek(index) {
    const apply = (frame, sign) => {
      this.#orders.apply(frame.orders, sign);
      this.#operations.apply(frame.operations, sign);
      if (frame.queues) this.#queues.apply(frame.queues, sign);
    };
    while (this.index < index) apply(this.frames[++this.index], 1);
    while (this.index > index) apply(this.frames[this.index--], -1);
  }

  get revision() {
    const { revision } = this.frames[this.index];
    const time = (offset) => this.shared.epoch + offset;
    const orders = this.#orders.rows(([order, weight, blocked, unconfirmed, quantity, rushed], [state, due, completion, permille, reserve]) => ({
      order,
      weight,
      blocked,
      unconfirmed,
      quantity,
      rushed,
      due: time(due),
      completion: state === BLOCKED ? null : time(completion),
      finished: state === FINISHED,
      ...(permille !== ABSENT &&
        state !== FINISHED && { on_time: permille / 1000, completion_p90: time(completion + reserve) }),
    }));
    // A name that is used again stands for the new order alone.
    const open = new Set(orders.filter((order) => !order.finished).map((order) => order.order));
    const operations = this.#operations.rows(
      (
        [order, operation, next, noWait, job, family, paused, pauses, minWait, maxWait, transfer, after, counts, setters],
        [state, machine, start, length, setup, lead, learned, holding, pinned, load],
      ) =>
        state === KEPT && open.has(order)
          ? []
          : {
              ...{ order, operation, next, job, family, setup, paused, no_wait: noWait },
              ...{ transfer: transfer ?? 1, after, pinned, min_wait: minWait, max_wait: maxWait },
              ...resourceFields(this.shared.holdings[holding], time(start)),
              ...{ pieces: counts[0], good: counts[1], scrap: counts[2], load: load || undefined },
              setup_resources: Object.fromEntries(setters),
              state: STATES[state],
              machine: this.shared.machines[machine],
              start: time(start),
              end: time(start + length),
              setup_start: time(start - lead),
              duration: learned === ABSENT ? null : learned,
              pauses: pauses.map(([from, until]) => ({ from, until })),
            },
    );
    return {
      ...revision,
      orders: orders.filter((order) => !order.finished || !open.has(order.order)),
      operations,
      queues: this.frames[this.index].queues && this.#queueHeads(),
    };
  }

  #queueHeads() {
    const queues = Object.create(null); // a machine may have any name
    const entries = this.#queues.rows(([machine, ...entry], [position]) => ({ machine, entry, position }));
    for (const { machine, entry, position } of entries) (queues[machine] ??= [])[position - 1] = entry;
    return queues;
  }

  get calendars() {
    return { ...this.#lastFrame((frame) => frame.hours).hours, patterns: this.shared.patterns };
  }

  get standards() {
    return this.#lastFrame((frame) => frame.standards).standards;
  }

  get stock() {
    return this.#lastFrame((frame) => frame.stock).stock;
  }

  /** The latest explanation of an order up to this revision. */
  explanation(name) {
    const find = (frame) => frame.explanations.find((each) => each.order === name);
    const frame = this.#lastFrame(find);
    return frame && find(frame);
  }

  #lastFrame(test) {
    return this.frames.findLast((frame, index) => index <= this.index && test(frame));
  }
}
