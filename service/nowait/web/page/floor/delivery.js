// Sends the waiting taps, one by one and in order.

import { clamp } from "../dom.js";
import { inPlainWords } from "../events.js";
import { ask } from "../token.js";
import { allTaps, isAbout, update, waiting } from "./taps.js";

export const PATIENCE = 8000; // a connection that hangs is given up soon, since sending again does no harm
const FINAL = [400, 403, 404, 413]; // sending it again would not help, and would hold up all later taps

/** Throws if the service cannot be reached; the rest then stay waiting. */
export async function deliver(zone, onArrival) {
  for (let tap; (tap = waiting()[0]); ) {
    try {
      const cause = (tap.isLate && (await review(tap))) || (await send(waiting()[0]));
      if (cause) refuse(tap, inPlainWords(cause, zone));
      else if (!waiting().some((each) => each.id === tap.id)) onArrival(tap);
    } catch (error) {
      if (FINAL.includes(error.status)) refuse(tap, inPlainWords(error.message, zone));
      else {
        for (const each of waiting()) update(each.id, { isLate: true });
        throw error;
      }
    }
  }
}

const refuse = (tap, cause) => update(tap.id, { status: "refused", cause });

async function send(tap) {
  update(tap.id, { wasTried: true });
  const [rejection] = (await ask("events", {}, [tap.event], PATIENCE)).rejected;
  if (rejection?.cause === "clock" && !tap.isLate) return update(tap.id, { isLate: true });
  if (rejection) return rejection.reason;
  update(tap.id, { status: "sent", sentAt: Date.now() });
}

/** A late tap was made on a screen that may have been out of date, and by a clock that may be wrong. */
async function review(tap) {
  const { id, event, machine, job } = tap;
  const query = { workshop: event.workshop, machine: machine ?? "" };
  if (job) query.taps = JSON.stringify([[id, event.order, event.operation]]);
  const { now, taps: [fate] = [] } = await ask("page/floor", query, undefined, PATIENCE);
  const time = clamp(event.time, 0, now);
  const until = event.until && { until: event.until - event.time + time };
  update(id, { event: { ...event, time, ...until } });
  return fate && !fate.has_arrived && !tap.isForced && conflict(tap, fate);
}

function conflict({ event, machine, job }, fate) {
  const isOwn = (tap) => tap.id === fate.last_report && isAbout(tap.event, event);
  if (allTaps().some(isOwn) || event.type === "operation.failed") return null;
  if (fate.is_done) return "it had been finished meanwhile";
  if (fate.running_on && fate.running_on !== machine && fate.last_report !== job.last_report)
    return `it has been started on ${fate.running_on} meanwhile`;
  return null;
}
