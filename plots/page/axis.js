"use strict";
// The twin of axis.py, whose tables come in `look`. Times are microseconds.
const SECOND = 1e6;
const MINUTE = 60 * SECOND;
const DAY = 1440 * MINUTE;

const modulo = (number, step) => ((number % step) + step) % step;
const inUnit = (time, unit) => (time / unit).toLocaleString("en-US", { maximumFractionDigits: 6 });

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

// The clock is counted in UTC, so that the reader's own time zone changes nothing.
function readClock(clock, time, step) {
  const micros = modulo(clock.zero + time, SECOND);
  const [date, rest] = new Date((clock.zero + time - micros) / 1000).toISOString().split("T");
  const hours = rest.slice(0, 9) + String(micros).padStart(6, "0");
  return [date, hours.slice(0, step >= MINUTE ? 5 : step >= SECOND ? 8 : 16 - String(step).length)];
}

function timeAxis(start, end, clock, most, look) {
  const step = look.steps.find((step) => step * most >= end - start);
  const times = [];
  for (let time = start + modulo(-start - (clock?.zero ?? 0), step); time <= end; time += step) {
    times.push(time);
  }
  const axis = (title, text) => ({ title, ticks: times.map((time) => [time, text(time)]) });
  if (clock) {
    let last;
    return axis(clock.title, (time) => {
      const [date, hours] = readClock(clock, time, step);
      const text = step >= DAY ? date : date === last ? hours : `${hours}\n${date}`;
      last = date;
      return text;
    });
  }
  const fits = ([, unit]) => end >= look.leastUnits * unit;
  const [name, unit] = Object.entries(look.units).find(fits) ?? ["µs", 1];
  if (unit > SECOND && step % (unit / 2)) return axis("time", (time) => inParts(time, look, "\n"));
  return axis(`time (${name})`, (time) => inUnit(time, unit));
}
