// Times as Unix seconds, and how they read in the chosen time zone.

export const HOUR = 3600;
export const DAY = 86400;
export const BROWSER_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone ?? "UTC";

const DAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const A_MONDAY = 4 * DAY;
const OFFSET_STEP = 900; // clocks change only on a quarter of an hour

export const seconds = (time) => (typeof time === "string" ? Date.parse(time) / 1000 : time);

/** Hours are never turned into days, because a day of a plant is not 24 hours of work. */
export function duration(length) {
  const [hours, minutes, rest] = [
    Math.floor(length / HOUR),
    Math.floor(length / 60) % 60,
    Math.round(length % 60),
  ];
  const parts = [
    hours && `${hours.toLocaleString("en")} h`,
    minutes && `${minutes} min`,
    !hours && rest && `${rest} s`,
  ];
  return parts.filter(Boolean).join(" ") || "0 min";
}

export const upToTheMinute = (time) => 60 * Math.ceil(time / 60);

export function isKnownZone(name) {
  try {
    return Boolean(name && new Zone(name));
  } catch {
    return false;
  }
}

export class Zone {
  /** A day in another year than that of this moment is given with its year. */
  static now = Date.now() / 1000;

  #format;
  #offsets = new Map();

  constructor(name) {
    this.name = name;
    this.label = name.replaceAll("_", " ");
    this.#format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  }

  offset(time) {
    const step = Math.floor(time / OFFSET_STEP);
    if (!this.#offsets.has(step)) {
      const [, sign, hours, minutes] =
        this.#format.format(step * OFFSET_STEP * 1000).match(/GMT([+−-])(\d+):(\d+)/) ?? [];
      this.#offsets.set(step, sign ? (sign === "+" ? 1 : -1) * (hours * HOUR + minutes * 60) : 0);
    }
    return this.#offsets.get(step);
  }

  #wall(time) {
    return new Date((time + this.offset(time)) * 1000);
  }

  #fromWall(wall) {
    return wall - this.offset(wall - this.offset(wall));
  }

  /** As a field for a date and time holds it. */
  local(time) {
    return this.#wall(time).toISOString().slice(0, -8);
  }

  fromLocal(text) {
    const wall = Date.parse(`${text}Z`) / 1000;
    return wall && this.#fromWall(wall);
  }

  clock(time, exact = false) {
    return this.#wall(time)
      .toISOString()
      .slice(-13, exact ? -5 : -8);
  }

  date(time) {
    const wall = this.#wall(time);
    return `${wall.getUTCDate()} ${MONTHS[wall.getUTCMonth()]}`;
  }

  day(time) {
    const year = this.year(time);
    return `${DAYS[this.#wall(time).getUTCDay()]} ${this.date(time)}${year === this.year(Zone.now) ? "" : ` ${year}`}`;
  }

  year(time) {
    return `${this.#wall(time).getUTCFullYear()}`;
  }

  month(time) {
    return `${MONTHS[this.#wall(time).getUTCMonth()]} ${this.year(time)}`;
  }

  moment(time) {
    return `${this.day(time)} ${this.clock(time, time % 60 !== 0)}`;
  }

  /** Round times on the wall clock from just before `from` to just after `to`, `{ seconds }` or `{ months }` apart. */
  ticks(from, to, step) {
    const found = [];
    const first = this.#wall(from);
    const wallAt = (count) => {
      if (step.months) {
        const month = Math.floor(first.getUTCMonth() / step.months + count) * step.months;
        return Date.UTC(first.getUTCFullYear(), month) / 1000;
      }
      return A_MONDAY + Math.floor((first / 1000 - A_MONDAY) / step.seconds + count) * step.seconds;
    };
    // Steps within an hour follow real time, so that an hour which the clock repeats has its ticks too.
    const real = (wall) => (step.seconds <= HOUR ? wall - this.offset(from) : this.#fromWall(wall));
    while (!(found.at(-1) > to)) found.push(real(wallAt(found.length)));
    return found;
  }
}
