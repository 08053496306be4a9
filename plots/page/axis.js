"use strict";
// The twins of axis.py, whose tables come in `look`, of folds.py and of the wall's clock. Times are microseconds.
const SECOND = 1e6;
const MINUTE = 60 * SECOND;
const DAY = 1440 * MINUTE;
const LEAST_GAP = 0.62;

const modulo = (number, step) => ((number % step) + step) % step;
const inUnit = (time, unit) => (time / unit).toLocaleString("en-US", { maximumFractionDigits: 6 });

// The first index at which the rising `numbers` reach `value`.
function bisect(numbers, value) {
  let [low, high] = [0, numbers.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (numbers[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Spans of time that each take only the room of `width`. A place is a time less what is folded away before it.
class Folds {
  constructor({ spans, width } = { spans: [] }) {
    Object.assign(this, { spans, times: spans.flat(), places: [] });
    let hidden = 0;
    for (const [start, end] of spans) {
      this.places.push(start - hidden, start - hidden + width);
      hidden += end - start - width;
    }
  }

  static between(value, from, to) {
    const next = bisect(from, value);
    if (next === 0) return value;
    const slope = next % 2 ? (to[next] - to[next - 1]) / (from[next] - from[next - 1]) : 1;
    return to[next - 1] + (value - from[next - 1]) * slope;
  }

  place(time) { return Folds.between(time, this.times, this.places); }
  time(place) { return Folds.between(place, this.places, this.times); }

  within(start, end) {
    return this.spans.filter(([from, to]) => to > start && from < end).map(([from, to]) => [Math.max(from, start), Math.min(to, end)]);
  }
}

function inParts(time, look, lineEnd = " ") {
  const parts = [];
  for (const name of ["d", "h", "min"]) {
    const count = Math.floor(time / look.units[name]);
    time -= count * look.units[name];
    if (count) parts.push(`${count} ${name}`);
  }
  if (time) parts.push(`${inUnit(time, SECOND)} s`);
  return `${parts.slice(0, 2).join(" ")}${lineEnd}${parts.slice(2).join(" ")}`.trim() || "0";
}

const period = (clock, time) => bisect(clock.changes, time + 1);
const shows = (clock, time) => time + (clock ? clock.zeros[period(clock, time)] : 0);
const weekday = (clock, time) => ["Thu", "Fri", "Sat", "Sun", "Mon", "Tue", "Wed"][modulo(Math.floor(shows(clock, time) / DAY), 7)];

// The clock is counted in UTC, so that the reader's own time zone changes nothing.
function readClock(clock, time, step) {
  const micros = modulo(shows(clock, time), SECOND);
  const [date, rest] = new Date((shows(clock, time) - micros) / 1000).toISOString().split("T");
  const hours = rest.slice(0, 9) + String(micros).padStart(6, "0");
  return [date, hours.slice(0, step >= MINUTE ? 5 : step >= SECOND ? 8 : 16 - String(step).length)];
}

function roundTimes(start, end, step, clock, most = Infinity) {
  const edges = [start, ...(clock?.changes ?? []).filter((time) => start < time && time <= end), end + 1];
  const times = [];
  edges.slice(1).forEach((after, place) => {
    const first = edges[place] + modulo(-shows(clock, edges[place]), step);
    for (let time = first; time < after && times.length < most; time += step) times.push(time);
  });
  return times;
}

function apart(times, folds, gap) {
  const kept = [];
  for (const time of times) {
    if (kept.every((other) => Math.abs(folds.place(time) - folds.place(other)) >= gap)) kept.push(time);
  }
  return kept.sort((one, other) => one - other);
}

function clockTitle(clock, start, end) {
  const offsets = clock.offsets.slice(period(clock, start), period(clock, end) + 1);
  const text = offsets.length < 3 ? offsets.join(", then ") : [...new Set(offsets)].sort().join(" or ");
  return text ? `clock time (${text})` : "clock time";
}

function clockText(clock, before, time, step, hasFolds) {
  const [date, hours] = readClock(clock, time, step);
  if (step >= DAY && !hasFolds) return date;
  if (before === undefined || date !== readClock(clock, before, step)[0]) {
    return `${hasFolds ? `${weekday(clock, time)} ` : ""}${hours}\n${date}`;
  }
  return period(clock, before) === period(clock, time) ? hours : `${hours}\n${clock.offsets[period(clock, time)]}`;
}

function timeAxis(start, end, clock, most, folds, look) {
  let nights = folds.within(start, end);
  if (nights[0]?.[0] === start && nights[0][1] === end) [folds, nights] = [new Folds(), []];
  const length = folds.place(end) - folds.place(start);
  const step = look.steps.find((step) => step * most * (nights.length ? 1.6 : 1) >= length);
  const edges = [start, ...nights.flat(), end];
  const days = edges.flatMap((time, place) => (place % 2 && edges[place - 1] < time ? [[edges[place - 1], time]] : []));
  let times = days.flatMap((day) => roundTimes(...day, step, clock));
  if (nights.length || (clock && period(clock, start) !== period(clock, end))) {
    const mornings = nights.length ? days.flatMap((day) => roundTimes(...day, Math.min(step, MINUTE), clock, 1)) : [];
    times = apart([...mornings, ...times], folds, (LEAST_GAP * length) / most);
  }
  const axis = (title, text) => ({ title, ticks: times.map((time, place) => [time, text(time, times[place - 1])]) });
  if (clock) return axis(clockTitle(clock, start, end), (time, before) => clockText(clock, before, time, step, nights.length > 0));
  const fits = ([, unit]) => end >= look.leastUnits * unit;
  const [name, unit] = Object.entries(look.units).find(fits) ?? ["µs", 1];
  if (unit > SECOND && [step, ...times].some((time) => time % (unit / 2))) return axis("time", (time) => inParts(time, look, "\n"));
  return axis(`time (${name})`, (time) => inUnit(time, unit));
}
