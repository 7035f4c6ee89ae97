// How the workshop has done in a period, by what really happened.
import { make } from "../dom.js";
import { button, counted, input, touch } from "../fields.js";
import { DAY, HOUR, duration, seconds } from "../times.js";
import { plot } from "./plots.js";
import { hours, inline, percent, table } from "./tables.js";

const [GOOD, BAD, WARNING, PLAIN] = ["good", "late", "warning", "accent"].map((name) => `var(--${name})`);

const number = (value) => value.toLocaleString("en", { maximumFractionDigits: 1 });
const starts = ({ in_turn: kept, out_of_turn: skipped, unlisted }) => kept + skipped + unlisted;

export function performanceView({ state }) {
  const [from, until] = [input("date", "from"), input("date", "until")];
  const today = () => Date.parse(state.zone.local(state.now).slice(0, 10)) / 1000;
  const setDays = (first, last) =>
    ([from.value, until.value] = [first, last].map((back) => new Date((today() - back * DAY) * 1000).toISOString().slice(0, 10)));
  const sinceMonday = () => (new Date(today() * 1000).getUTCDay() + 6) % 7;
  const preset = (label, days) => button(label, () => (setDays(...days()), touch(from)));
  const presets = make(
    "span.group",
    preset("7 days", () => [6, 0]),
    preset("Last Monday to Sunday", () => [sinceMonday() + 7, sinceMonday() + 1]),
    preset("30 days", () => [29, 0]),
    preset("A year", () => [364, 0]),
  );

  return {
    id: "performance",
    label: "Last week",
    controls: [presets, inline("From", from), inline("Until", until)],
    load(ask) {
      if (!from.value && !until.value) setDays(6, 0);
      return ask("performance", { from: from.value, until: until.value });
    },
    draw: (found) => [
      figures(found.whole),
      ...caveats(found, state.zone).map((text) => make("p.muted", text)),
      make("div.plots", ...plots(found, state.zone)),
      ...latest(found.latest, state.zone),
      ...byMachine(found.machines),
    ],
  };
}

function figures(whole) {
  const { finished, on_time: onTime, total_tardiness: tardiness, mean_lead_time: lead, adherence } = whole;
  const figure = (label, value, note) => make("div", make("dt", label), make("dd", value), make("dd.note", note));
  const late = finished - onTime;
  return make(
    "dl.cards",
    figure("Orders on time", percent(onTime, finished), `${number(onTime)} of ${number(finished)} finished`),
    figure("Lateness", `${hours(tardiness)} h`, late ? `${hours(tardiness / late)} h for each late order` : "no finished order was late"),
    figure("Overdue at the end", number(whole.overdue), "still open, and past due"),
    figure("Lead time", lead === null ? "–" : `${number(lead / DAY)} days`, "release to completion"),
    figure("Work in progress", number(whole.work_in_progress), "orders begun, on average"),
    figure("Lists followed", percent(adherence.in_turn, starts(adherence)), `of ${counted(starts(adherence), "reported job")}`),
  );
}

function caveats({ whole, recorded_since: since }, zone) {
  const { finished, on_time: onTime, on_time_as_first_promised: promised, assumed, cancelled } = whole;
  return [
    seconds(since) > seconds(whole.start) && `The record begins on ${zone.moment(seconds(since))}.`,
    promised !== onTime && `By the dates that they were first given, ${percent(promised, finished)} were on time.`,
    assumed > 0 && `Nobody reported the finish of ${counted(assumed, "order")}, so the plan's word counts there.`,
    cancelled > 0 && `The figures leave out ${counted(cancelled, "cancelled order")}.`,
  ].filter(Boolean);
}

function plots({ steps, step }, zone) {
  const labels = steps.map(({ start }) => zone.date(seconds(start)));
  const each = (value) => steps.map(value);
  const turns = (key) => each(({ adherence }) => adherence[key]);
  const finished = [["on time", GOOD, each((s) => s.on_time)], ["late", BAD, each((s) => s.finished - s.on_time)]];
  const lists = [["in turn", GOOD, turns("in_turn")], ["out of turn", WARNING, turns("out_of_turn")], ["not listed", BAD, turns("unlisted")]];
  return [
    plot(`Orders finished each ${step}`, labels, finished, number),
    plot("Their lateness, in hours", labels, [["hours", BAD, each((s) => s.total_tardiness / HOUR)]], number),
    plot("Their lead time, in days", labels, [["days", PLAIN, each((s) => s.mean_lead_time / DAY)]], number),
    plot("Orders in progress", labels, [["orders", PLAIN, each((s) => s.work_in_progress)]], number),
    plot("Open orders past due", labels, [["orders", BAD, each((s) => s.overdue)]], number),
    plot("Jobs taken", labels, lists, number),
  ];
}

function latest(orders, zone) {
  const row = ({ order, due, completion, tardiness }) => [
    order,
    zone.moment(seconds(due)),
    zone.moment(seconds(completion)),
    duration(tardiness),
  ];
  return orders.length ? [make("h3", "The latest orders"), table(["Order", "Due", "Finished", "Late by"], orders.map(row))] : [];
}

function byMachine(machines) {
  const rows = Object.entries(machines)
    .sort(([, a], [, b]) => a.in_turn / starts(a) - b.in_turn / starts(b))
    .map(([name, own]) => [name, percent(own.in_turn, starts(own)), ...Object.values(own).map(number)]);
  const headers = ["Machine", "Followed", "In turn", "Ahead of ready work", "Not on its list"];
  return rows.length ? [make("h3", "How each machine followed its list"), table(headers, rows)] : [];
}
