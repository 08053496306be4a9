"use strict";
// Paints a chart of webpage.py on a canvas. As SVG, the 40,000 bars of a long plan would take
// seconds at each zoom. Here what is painted grows with the pixels, and not with the plan.
const FONT = "system-ui, sans-serif";
const MAX_MARKS = 150;
const MAX_JOINS = 600;
const isMaintenance = ({ style }) => style === "stop" || style === "service";
const isSign = ({ style }) => style === "release" || style === "due" || style === "flaw";
const isShade = ({ style }) => style === "closed" || style === "down";

// A part of the canvas: times run across it, and `depth` units of height run down.
class Panel {
  constructor(pen, box, [from, to], depth, folds = new Folds()) {
    Object.assign(this, box, { pen, from, to, depth, folds, bottom: box.top + box.height });
    this.origin = folds.place(from);
    this.scale = this.width / (folds.place(to) - this.origin);
  }

  x(time) { return this.left + (this.folds.place(time) - this.origin) * this.scale; }
  y(height) { return this.top + (height / this.depth) * this.height; }
  time(x) { return this.folds.time(this.origin + (x - this.left) / this.scale); }
  holds(x, y) { return x >= this.left && x <= this.left + this.width && y >= this.top && y <= this.bottom; }

  // The first bar in sight, and the one after the last.
  visible(track) { return [bisect(track.end, this.from), bisect(track.start, this.to + 1)]; }

  // A bar's left and right pixel, as far as it is in sight.
  span(track, bar) {
    return [this.x(Math.max(track.start[bar], this.from)), this.x(Math.min(track.end[bar], this.to))];
  }

  clipped(paint) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(this.left, this.top, this.width, this.height);
    this.pen.clip();
    paint();
    this.pen.restore();
  }

  fill(colour, left, right, [top, bottom], alpha = 1) {
    Object.assign(this.pen, { fillStyle: colour, globalAlpha: alpha });
    this.pen.fillRect(left, this.y(top), right - left, this.y(bottom) - this.y(top));
    this.pen.globalAlpha = 1;
  }

  band(colour, edges, alpha) { this.fill(colour, this.left, this.left + this.width, edges, alpha); }

  line(colour, width, points, dashes = []) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.setLineDash(dashes);
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
    pen.stroke();
  }

  area(colour, alpha, points) {
    const { pen } = this;
    Object.assign(pen, { fillStyle: colour, globalAlpha: alpha });
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
    pen.fill();
    pen.globalAlpha = 1;
  }

  upright(time, colour, width, dashes) {
    if (time < this.from || time > this.to) return;
    this.line(colour, width, [[this.x(time), this.top], [this.x(time), this.bottom]], dashes);
  }

  text(text, x, y, colour, { size = 13, align = "center", turned = false, halo = false, room } = {}) {
    const { pen } = this;
    pen.save();
    Object.assign(pen, { font: `${size}px ${FONT}`, textAlign: align, textBaseline: "middle" });
    Object.assign(pen, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 2.5 });
    pen.translate(x, y);
    if (turned) pen.rotate(-Math.PI / 2);
    pen.setLineDash([]);
    if (halo) pen.strokeText(text, 0, 0);
    pen.fillText(text, 0, 0, room);
    pen.restore();
  }
}

// Bars thinner than half a pixel share one, which is as strong as they are long together.
function paintBars(panel, track, edges = track.edges, alpha = 1) {
  const [first, last] = panel.visible(track);
  for (let bar = first; bar < last; bar++) {
    const [left, right] = panel.span(track, bar);
    let [kind, busy] = [track.kind[bar], right - left];
    // Moved to whole pixels, a run of bars that are almost that wide would skip one, as if paused.
    if (busy >= 0.5) {
      panel.fill(track.kinds[kind].colour, left, left + (busy > 5 ? busy - 0.7 : Math.max(busy, 1)), edges, alpha);
      continue;
    }
    const pixel = Math.floor(left);
    while (bar + 1 < last && panel.x(track.end[bar + 1]) < pixel + 1) {
      bar++;
      busy += panel.x(track.end[bar]) - panel.x(track.start[bar]);
      if (track.style === "stop") kind = Math.max(kind, track.kind[bar]);
    }
    const strength = isMaintenance(track) ? 1 : Math.min(1, 0.45 + busy);
    panel.fill(track.kinds[kind].colour, pixel, pixel + 1, edges, alpha * strength);
  }
}

// The signs of each kind of bar that has one, unless they would hide each other.
function paintSigns(panel, track, size) {
  const [first, last] = panel.visible(track);
  const middle = panel.y((track.edges[0] + track.edges[1]) / 2);
  const byKind = [];
  for (let bar = first; bar < last; bar++) (byKind[track.kind[bar]] ??= []).push(bar);
  byKind.forEach((bars, kind) => {
    const { sign, colour } = track.kinds[kind];
    for (const bar of sign && bars.length <= MAX_MARKS ? bars : []) {
      const [left, right] = panel.span(track, bar);
      // The selector asks for a letter, where a font has an emoji too.
      panel.text(`${sign}\uFE0E`, (left + right) / 2, middle, colour, { size, halo: true });
    }
  });
}

// Each name goes along or across its bar, whichever has room, and may be squeezed a little.
function paintNames(panel, track, nameOf) {
  const [first, last] = panel.visible(track);
  if (last - first > panel.width / 8) return;
  const [top, bottom] = track.edges.map((edge) => panel.y(edge));
  panel.pen.font = `11px ${FONT}`;
  for (let bar = first; bar < last; bar++) {
    const [[left, right], name] = [panel.span(track, bar), nameOf(track.number[bar])];
    const turned = right - left < Math.min(bottom - top, panel.pen.measureText(name).width + 3);
    const room = (turned ? bottom - top : right - left) - 3;
    const text = turned && right - left < 11 ? "" : shortened(panel.pen, name, 1.4 * room);
    const { ink } = track.kinds[track.kind[bar]];
    if (text) panel.text(text, (left + right) / 2, (top + bottom) / 2, ink, { size: 11, turned, room });
  }
}

// As `label` does it, both ends are kept: names tend to differ in their last letters.
function shortened(pen, text, room) {
  const width = pen.measureText(text).width;
  if (width <= room) return text;
  const letters = [...text];
  const half = Math.floor((letters.length * room) / width / 2 - 0.6);
  return half < 3 ? "" : `${letters.slice(0, half).join("")}…${letters.slice(-half).join("")}`;
}

// Each text may run on past its bar, up to the next. The last moves left to stay in sight.
function paintOrders(panel, track, orders, look) {
  const [first, last] = panel.visible(track);
  if (last - first > panel.width / 8) return;
  let taken = panel.left;
  panel.pen.font = `11px ${FONT}`;
  for (let bar = first; bar < last; bar++) {
    const [name, verdict] = orders[track.number[bar]];
    const right = panel.left + panel.width;
    const limit = bar + 1 < last ? panel.span(track, bar + 1)[0] : right;
    for (const text of [verdict ? `${name}: ${verdict}` : name, name]) {
      const length = panel.pen.measureText(text).width + 6;
      const left = Math.min(panel.span(track, bar)[0], right - length);
      if (left < taken || left + length > limit + 0.01) continue;
      const middle = panel.y((track.edges[0] + track.edges[1]) / 2);
      panel.text(text, left + 3, middle, verdict.endsWith("late") ? look.now : look.ink, { size: 11, align: "left" });
      taken = left + length;
      break;
    }
  }
}

// A line from each job's first pass to its last, for those that are in the loop in this window.
function paintJoins(panel, [firsts, lasts]) {
  if (!lasts) return;
  const first = bisect(firsts.number, lasts.number[bisect(lasts.end, panel.from)] ?? Infinity);
  const last = bisect(firsts.start, panel.to);
  if (last - first > MAX_JOINS) return;
  const [top, bottom] = [panel.y(firsts.edges[1]), panel.y(lasts.edges[0])];
  const middle = (track, bar) => panel.x((track.start[bar] + track.end[bar]) / 2);
  for (let bar = first; bar < last; bar++) {
    const mate = bisect(lasts.number, firsts.number[bar]);
    if (mate === lasts.number.length) break;
    panel.line(firsts.kinds[firsts.kind[bar]].colour, 0.7, [[middle(firsts, bar), top], [middle(lasts, mate), bottom]]);
  }
}

// A service's count fills its row up to the dashes, at which the service is due.
function paintCount(panel, { level, edges: [top, bottom] }, look) {
  const y = (value) => panel.y(bottom - Math.min(value / look.full, 1.15) * (bottom - top));
  const points = outline(panel, level, y);
  panel.area(look.count, 0.75, [...points, [points.at(-1)[0], y(0)], [points[0][0], y(0)]]);
  panel.line(look.count, 0.8, [[panel.left, y(look.full)], [panel.left + panel.width, y(look.full)]], [5, 4]);
}

// Stripes over each span of time that is folded away.
function paintFolds(panel, look) {
  for (const [start, end] of panel.folds.within(panel.from, panel.to)) {
    panel.fill(stripes(panel.pen, look.fold), panel.x(start), panel.x(end), [0, panel.depth], 0.4);
  }
}

// Each fold's length, under it. Where the texts would touch, the longer fold wins.
function nameFolds(panel, look) {
  const folds = panel.folds.within(panel.from, panel.to).sort((one, other) => other[1] - other[0] - (one[1] - one[0]));
  const taken = [];
  panel.pen.font = `11px ${FONT}`;
  for (const [start, end] of folds) {
    const minutes = Math.round((end - start) / MINUTE);
    const text = [[Math.floor(minutes / 60), "h"], [minutes % 60, "min"]].filter(([count]) => count).flat().join(" ");
    const half = panel.pen.measureText(text).width / 2 + 3;
    const middle = Math.max(panel.left + half, Math.min((panel.x(start) + panel.x(end)) / 2, panel.left + panel.width - half));
    if (taken.some(([other, reach]) => Math.abs(middle - other) < half + reach)) continue;
    taken.push([middle, half]);
    panel.text(text, middle, panel.bottom - 8, look.ink, { size: 11, align: "center", halo: true });
  }
}

function stripes(pen, colour) {
  if (!pen.stripes) {
    const tile = Object.assign(document.createElement("canvas"), { width: 5, height: 5 }).getContext("2d");
    tile.fillStyle = colour;
    for (let place = 0; place < 5; place++) tile.fillRect(place, 4 - place, 1, 1);
    pen.stripes = pen.createPattern(tile.canvas, "repeat");
  }
  return pen.stripes;
}

function paintMachines(panel, chart, look) {
  panel.clipped(() => {
    paintJoins(panel, chart.passes);
    for (const track of chart.tracks) {
      if (track.level) paintCount(panel, track, look);
      if (isMaintenance(track)) paintBars(panel, track, track.across, 0.15);
      if (track.style === "release") {
        const times = track.start.subarray(...panel.visible(track));
        if (times.length <= MAX_MARKS / 5) times.forEach((time) => panel.upright(time, look.ink, 0.8, [1, 3]));
      }
      if (!isShade(track)) paintBars(panel, track);
    }
    paintFolds(panel, look);
    nameFolds(panel, look);
    for (const track of chart.tracks) {
      if (track.style === "order" && chart.orders) paintOrders(panel, track, chart.orders, look);
      else if (track.style === "job" || track.style === "order") paintNames(panel, track, chart.nameOf);
    }
  });
  for (const track of chart.tracks) {
    if (track.style === "stop" || isSign(track)) paintSigns(panel, track, track.style === "flaw" ? 18 : 13);
    const [middle, size] = [panel.y((track.edges[0] + track.edges[1]) / 2), track.level ? 11 : 13];
    panel.text(track.title, panel.left - 10, middle, look.ink, { align: "right", size });
  }
  if (chart.now && chart.now >= panel.from && chart.now <= panel.to) {
    panel.text("now", panel.x(chart.now), panel.top - 8, look.now);
  }
}

// Of the points in one column of pixels, the first, lowest, highest and last draw the same line.
function outline(panel, [times, values], y) {
  const points = [];
  const last = Math.min(bisect(times, panel.to + 1) + 1, times.length);
  for (let point = Math.max(bisect(times, panel.from) - 1, 0); point < last; point++) {
    const [x, first] = [panel.x(times[point]), values[point]];
    let [low, high] = [first, first];
    while (point + 1 < last && panel.x(times[point + 1]) < x + 0.5) {
      point++;
      [low, high] = [Math.min(low, values[point]), Math.max(high, values[point])];
    }
    for (const value of low < high ? [first, low, high, values[point]] : [first]) points.push([x, y(value)]);
  }
  return points;
}

function paintGauge(panel, gauge, look) {
  const height = (value) => gauge.ceiling - value;
  const y = (value) => panel.y(height(value));
  const right = panel.left + panel.width;
  for (const { name, colour, low, high } of gauge.bands) {
    panel.band(colour, [height(high), height(low)], 0.12);
    panel.line(colour, 0.8, [[panel.left, y(low)], [right, y(low)]], [5, 4]);
    if (y(low) - y(high) < 11) continue;
    panel.text(name, panel.left + 4, (y(low) + y(high)) / 2, look.ink, { size: 12, align: "left" });
    panel.text(inUnit(low, gauge.unit), panel.left - 6, y(low), look.ink, { size: 12, align: "right" });
  }
  panel.text("0", panel.left - 6, y(0), look.ink, { size: 12, align: "right" });
  panel.text(gauge.title, 12, panel.top + panel.height / 2, look.ink, { turned: true });
  panel.clipped(() => {
    paintFolds(panel, look);
    for (const { colour, line, dots: [times, values], spread: [corners, lows, highs] } of gauge.traces) {
      panel.area(colour, 0.2, [...outline(panel, [corners, lows], y), ...outline(panel, [corners, highs], y).reverse()]);
      panel.line(colour, 1, outline(panel, line, y));
      const [first, last] = [bisect(times, panel.from), bisect(times, panel.to + 1)];
      if (last - first > panel.width) continue;
      panel.pen.fillStyle = colour;
      for (let pass = first; pass < last; pass++) {
        panel.pen.beginPath();
        panel.pen.arc(panel.x(times[pass]), y(values[pass]), 1.8, 0, 2 * Math.PI);
        panel.pen.fill();
      }
    }
  });
}

function paintStrip(panel, chart, [from, to], look) {
  panel.band(look.shade, [0, panel.depth]);
  paintFolds(panel, look);
  for (const track of chart.strip) {
    if (track.style === "stop") paintBars(panel, track, [0, panel.depth], 0.25);
    paintBars(panel, track);
    if (track.style === "stop") paintSigns(panel, track, 10);
  }
  const [left, right] = [panel.x(from), Math.max(panel.x(to), panel.x(from) + 1)];
  Object.assign(panel.pen, { strokeStyle: look.ink, lineWidth: 2 });
  panel.pen.setLineDash([]);
  panel.pen.strokeRect(left, panel.top, right - left, panel.height);
}

// The ticks go under the last of `panels`, and their lines through all. It returns the title.
function paintAxis(panels, clock, look, isTitled) {
  const panel = panels.at(-1);
  const axis = timeAxis(panel.from, panel.to, clock, Math.max(2, Math.floor(panel.width / 115)), panel.folds, look);
  for (const [time, text] of axis.ticks) {
    panels.forEach((each) => each.upright(time, look.grid, 1));
    text.split("\n").forEach((line, place) => {
      panel.text(line, panel.x(time), panel.bottom + 12 + 14 * place, look.ink, { size: 12 });
    });
  }
  const [x, y] = [panel.left + panel.width / 2, panel.bottom + (axis.ticks.some(([, text]) => text.includes("\n")) ? 40 : 28)];
  if (isTitled) panel.text(axis.title, x, y, look.ink, { size: 12 });
  return axis.title;
}

function paintChart({ machines, gauges, strip }, chart, look) {
  const above = [machines, ...gauges];
  machines.band(look.shade, chart.shaded);
  chart.tracks.filter(isShade).forEach((track) => paintBars(machines, track));
  paintAxis(above, chart.clock, look, true);
  paintMachines(machines, chart, look);
  gauges.forEach((panel, place) => paintGauge(panel, chart.gauges[place], look));
  const title = paintAxis([strip], chart.clock, look, false);
  const unit = chart.clock ? "" : title.replace("time", "");
  strip.text(`whole plan${unit}`, strip.left - 10, strip.y(1.5), look.ink, { align: "right" });
  paintStrip(strip, chart, [machines.from, machines.to], look);
  if (chart.now) [...above, strip].forEach((panel) => panel.upright(chart.now, look.now, 1.5));
}

// Each run of neighbouring bars whose jobs are wanted, as its first bar and its last.
function runsOf(track, isWanted, [first, last] = [0, track.number.length]) {
  const runs = [];
  for (let bar = first; bar < last; bar++) {
    if (!isWanted(track.number[bar])) continue;
    if (runs.at(-1)?.[1] === bar - 1) runs.at(-1)[1] = bar;
    else runs.push([bar, bar]);
  }
  return runs;
}

// A frame round some jobs in each row, so that the eye can follow them through the shop.
function paintMarked(panel, tracks, isMarked, look) {
  panel.clipped(() => {
    Object.assign(panel.pen, { strokeStyle: look.ink, lineWidth: 1.5 });
    panel.pen.setLineDash([]);
    for (const track of tracks) {
      const [top, bottom] = track.edges.map((edge) => panel.y(edge));
      for (const [first, last] of runsOf(track, isMarked, panel.visible(track))) {
        const [left, right] = [panel.span(track, first)[0], panel.span(track, last)[1]];
        panel.pen.strokeRect(left - 1, top - 1, right - left + 2, bottom - top + 2);
      }
    }
  });
}
