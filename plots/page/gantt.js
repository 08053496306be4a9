"use strict";
// A Gantt chart that zooms, moves and names its bars. Names only ever reach the page as text.
const data = JSON.parse(document.getElementById("data").textContent);
const SHORTEST_VIEW = 10; // microseconds
const REACH = 3; // pixels from a bar at which the pointer is on it

// The reverse of `_packed` in webpage.py.
function unpacked(packed) {
  const numbers = new Float64Array(packed.length - 1);
  for (let place = 0, sum = 0; place < numbers.length; place++) {
    numbers[place] = (sum += packed[place + 1]) * packed[0];
  }
  return numbers;
}

function readChart(source) {
  const readTrack = (track) => {
    const [start, length, kind, number] = ["start", "length", "kind", "number"].map((key) => unpacked(track[key]));
    const end = start.map((time, bar) => time + length[bar]);
    return { ...track, start, end, kind, number, level: track.level?.map(unpacked), kinds: source.kinds[track.style] };
  };
  const readTrace = ([colour, ...parts]) => {
    const [line, dots, spread] = parts.map((points) => points.map(unpacked));
    return { colour, line, dots, spread };
  };
  const tracks = source.tracks.map(readTrack);
  const steps = tracks.filter(({ style }) => style === "job");
  const passes = steps.slice(source.reentrant, source.reentrant + 2);
  const ownStrip = [...passes, ...tracks.filter(({ style }) => style === "stop")];
  const strip = (source.strip?.map(readTrack) ?? ownStrip).map((track, row) => ({ ...track, edges: [row + 0.1, row + 0.9] }));
  const firsts = source.names && unpacked(source.names.first);
  const givenName = (job) => source.names?.text[bisect(firsts, job + 1) - 1] ?? "";
  const gauges = source.gauges.map((gauge) => ({ ...gauge, traces: gauge.traces.map(readTrace) }));
  return { ...source, tracks, steps, passes, strip, gauges, firsts, givenName, nameOf: (job) => givenName(job) || String(job) };
}

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// The bar under the pointer, as [track, bar]. A setup gives way to an operation that is as near,
// and closed time to anything.
function barAt(panel, tracks, x, y) {
  let [found, nearest] = [null, REACH];
  for (const track of tracks) {
    if (y < panel.y(track.edges[0]) || y > panel.y(track.edges[1])) continue;
    const next = bisect(track.end, panel.time(x));
    for (const bar of [next - 1, next].filter((bar) => bar >= 0 && bar < track.end.length)) {
      const distance = Math.max(panel.x(track.start[bar]) - x, x - panel.x(track.end[bar]), 0);
      const slack = isMaintenance(track) || isSign(track) ? REACH : isShade(track) ? -REACH : 0;
      if (distance - slack <= nearest) [found, nearest] = [[track, bar], distance - slack];
    }
  }
  return found;
}

function describe(chart, track, bar, look) {
  const [start, end, number] = [track.start[bar], track.end[bar], track.number[bar]];
  const [kind, name] = [track.kinds[track.kind[bar]].name, chart.givenName(number)];
  const job = name ? `${name}, job ${number}` : `job ${number}`;
  const order = chart.orders?.[number]?.filter(Boolean) ?? [name, `from job ${number}`];
  const what = {
    job: [job, `${kind} on ${track.place}`],
    setup: [`setup for ${job}`, `${kind} on ${track.place}`],
    stop: [kind, "maintenance"],
    service: [kind, `service on ${track.place}`],
    order, late: order, spare: order, due: order,
    closed: [`${track.place} is closed`],
    down: [`${track.place} is down`],
    flaw: [job, kind],
    release: [`release of ${job}`],
  }[track.style];
  const moment = (time) => {
    if (!chart.clock) return time ? inParts(time, look) : "0 s";
    const offset = chart.clock.changes.length ? ` ${chart.clock.offsets[period(chart.clock, time)]}` : "";
    return readClock(chart.clock, time, 1).join(" ").replace(/\.?0*$/, "") + offset;
  };
  if (["late", "spare", "due", "flaw"].includes(track.style)) return what.join("\n");
  const times = end > start ? `${moment(start)} to ${moment(end)} (${inParts(end - start, look)})` : moment(start);
  return [...what, times].join("\n");
}

// Whether a job is one that a name or number stands for. An order's jobs need not be neighbours.
function findJobs(chart, words) {
  const wanted = words.trim().toLowerCase();
  const names = chart.names?.text ?? [];
  const whole = names.find((name) => name.toLowerCase() === wanted);
  if (whole === undefined && /^\d+$/.test(wanted)) return (job) => job === Number(wanted);
  const found = whole ?? names.find((name) => name.toLowerCase().includes(wanted));
  return (job) => chart.givenName(job) === found;
}

// The folds of charts that are compared: what is folded away in all of them.
function commonFolds(sources) {
  const both = (one, other) => one.flatMap((span) => new Folds({ spans: other }).within(...span));
  const width = Math.min(...sources.map(({ folds }) => folds.width));
  return { spans: sources.map(({ folds }) => folds.spans).reduce(both).filter(([from, to]) => to - from > width), width };
}

// Build a chart in `root`, and return the function that sets its view. `onView` hears of the
// reader's own moves, and `limits` widens the times over which it can be moved.
function ganttChart(root, source, look, { limits = source.held, view = source.view, onView = () => {} } = {}) {
  const [chart, folds] = [readChart(source), new Folds(source.folds)];
  root.className = "gantt";
  root.replaceChildren();
  const header = add(root, "header");
  add(header, "span", { className: "title", textContent: chart.title });
  const finder = add(header, "input", { type: "search", placeholder: "find a job or order", ariaLabel: "find a job or order" });
  const canvas = add(root, "canvas", { tabIndex: 0, role: "img", ariaLabel: `Gantt chart: ${chart.title}` });
  const tip = add(root, "div", { className: "tip", role: "tooltip", hidden: true });
  const legend = add(root, "div", { className: "legend" });
  for (const [sign, colour, text] of chart.legend) {
    const entry = add(legend, "span");
    add(entry, "span", { textContent: sign && `${sign}\uFE0E ` }).style.color = colour;
    entry.append(text);
  }
  if (chart.note) add(root, "p", { className: "note", textContent: chart.note });

  const pen = canvas.getContext("2d");
  let [panels, isMarked, hovered, frame] = [null, null, null, 0];

  function layOut() {
    pen.font = `13px ${FONT}`;
    const left = Math.max(125, ...chart.tracks.map(({ title }) => pen.measureText(title).width + 16));
    const width = Math.max(canvas.clientWidth - left - 40, 50);
    const axis = 52;
    let top = 18;
    const next = (height, times, depth, gap) => {
      top += height + gap;
      return new Panel(pen, { left, width, height, top: top - height - gap }, times, depth, folds);
    };
    const count = chart.gauges.length;
    const row = Math.max(chart.orders ? 38 : 24, Math.min(chart.names ? 76 : 44, (count ? 480 : 620) / chart.depth));
    const machines = next(row * chart.depth, view, chart.depth, count ? 10 : axis);
    const gauges = chart.gauges.map(({ ceiling }, place) => next(130, view, 1.03 * ceiling, place + 1 < count ? 10 : axis));
    const whole = [Math.min(limits[0], chart.whole[0]), Math.max(limits[1], chart.whole[1])];
    panels = { machines, gauges, strip: next(39, whole, 3, axis - 14) };
    return Math.ceil(top);
  }

  function paint() {
    cancelAnimationFrame(frame);
    const height = layOut();
    canvas.style.height = `${height}px`;
    Object.assign(canvas, { width: canvas.clientWidth * devicePixelRatio, height: height * devicePixelRatio });
    pen.scale(devicePixelRatio, devicePixelRatio);
    paintChart(panels, chart, look);
    if (isMarked) paintMarked(panels.machines, chart.steps, isMarked, look);
    Object.assign(root.dataset, { from: view[0], to: view[1] });
  }

  function repaint() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(paint);
  }

  // The view is moved and zoomed by places, so that a folded night does not make it jump.
  const placed = (times) => times.map((time) => folds.place(time));

  function showPlaces([from, to]) {
    const [least, most] = placed(limits);
    const length = Math.round(Math.min(Math.max(to - from, SHORTEST_VIEW), most - least));
    const start = Math.round(Math.max(least, Math.min(from, most - length)));
    view = [start, start + length].map((place) => Math.round(folds.time(place)));
    tip.hidden = true;
    repaint();
  }

  function go(places) {
    showPlaces(places);
    onView(view);
  }

  const length = () => folds.place(view[1]) - folds.place(view[0]);
  const move = (share) => go(placed(view).map((place) => place + share * length()));
  // `share` of the view lies left of the time that stays put.
  function zoom(factor, share = 0.5) {
    const [[from, to], growth] = [placed(view), Math.max(length() * factor, SHORTEST_VIEW) - length()];
    go([from - growth * share, to + growth * (1 - share)]);
  }

  function hover({ offsetX: x, offsetY: y }) {
    const panel = panels.strip.holds(x, y) ? panels.strip : panels.machines;
    const tracks = panel === panels.strip ? chart.strip.filter(isMaintenance) : chart.tracks;
    const [track, bar] = (panel.holds(x, y) && barAt(panel, tracks, x, y)) || [];
    tip.hidden = !track;
    if (track?.style === "job" && hovered !== track.number[bar]) {
      hovered = track.number[bar];
      isMarked = (job) => job === hovered;
      repaint();
    }
    if (!track) return;
    tip.textContent = describe(chart, track, bar, look);
    tip.style.left = `${Math.max(0, Math.min(x + 14, root.clientWidth - tip.offsetWidth))}px`;
    tip.style.top = `${canvas.offsetTop + y + 18}px`;
  }

  function find() {
    const isWanted = finder.value.trim() ? findJobs(chart, finder.value) : () => false;
    const bars = chart.steps.map((track) => [track, runsOf(track, isWanted)]).filter(([, runs]) => runs.length);
    finder.setCustomValidity(bars.length || !finder.value.trim() ? "" : "No such job is in this page.");
    if (!finder.reportValidity() || !bars.length) return;
    const from = folds.place(Math.min(...bars.map(([track, runs]) => track.start[runs[0][0]])));
    const to = folds.place(Math.max(...bars.map(([track, runs]) => track.end[runs.at(-1)[1]])));
    [isMarked, hovered] = [isWanted, null];
    go([from - (to - from) / 10, to + (to - from) / 10]);
  }

  const keys = {
    "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2), Home: () => go(placed(limits)),
    ArrowLeft: () => move(-0.2), ArrowRight: () => move(0.2),
  };
  for (const [textContent, title, key] of [["+", "zoom in", "+"], ["−", "zoom out", "-"], ["all", "show all", "Home"]]) {
    add(header, "button", { type: "button", textContent, title, onclick: keys[key] });
  }
  finder.addEventListener("change", find);
  canvas.addEventListener("dblclick", keys.Home);
  canvas.addEventListener("keydown", (event) => {
    if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  followPointers(canvas, () => panels, {
    zoom, move, hover, leave: () => { tip.hidden = true; },
    centre: (time) => go([folds.place(time) - length() / 2, folds.place(time) + length() / 2]),
  });
  paint();
  new ResizeObserver(repaint).observe(header);
  return (times) => showPlaces(placed(times));
}

function followPointers(canvas, currentPanels, { zoom, move, centre, hover, leave }) {
  const pressed = new Map(); // each pointer's last x
  let isInStrip = false;
  const share = (x) => (x - currentPanels().machines.left) / currentPanels().machines.width;
  canvas.addEventListener("wheel", (event) => {
    if (share(event.offsetX) < 0) return; // Over the titles, the page itself scrolls.
    event.preventDefault();
    const pixels = event.deltaMode ? 30 : 1;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) move((event.deltaX * pixels) / canvas.clientWidth);
    else zoom(Math.exp(event.deltaY * pixels * (event.ctrlKey ? 0.01 : 0.003)), share(event.offsetX));
  }, { passive: false });
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, event.offsetX);
    isInStrip = currentPanels().strip.holds(event.offsetX, event.offsetY);
    if (isInStrip) centre(currentPanels().strip.time(event.offsetX));
    else hover(event);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!pressed.has(event.pointerId)) return hover(event);
    const [x, last] = [event.offsetX, pressed.get(event.pointerId)];
    const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
    pressed.set(event.pointerId, x);
    if (other !== undefined) zoom(Math.max(Math.abs(last - other), 20) / Math.max(Math.abs(x - other), 20), share(other));
    else if (isInStrip) centre(currentPanels().strip.time(x));
    else move(share(last) - share(x));
  });
  for (const name of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(name, (event) => pressed.delete(event.pointerId));
  }
  canvas.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && leave());
}
