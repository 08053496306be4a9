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
    return { ...track, start, end, kind, number, kinds: source.kinds[track.style] };
  };
  const readLine = ({ colour, line, passes }) => ({ colour, line: line.map(unpacked), passes: passes.map(unpacked) });
  const tracks = source.tracks.map(readTrack);
  const steps = tracks.filter(({ style }) => style === "job");
  const passes = steps.slice(source.reentrant, source.reentrant + 2);
  const ownStrip = [...passes, ...tracks.filter(({ style }) => style === "stop")];
  const strip = (source.strip?.map(readTrack) ?? ownStrip).map((track, row) => ({ ...track, edges: [row + 0.1, row + 0.9] }));
  const firsts = source.names && unpacked(source.names.first);
  const givenName = (job) => source.names?.text[bisect(firsts, job + 1) - 1] ?? "";
  const curves = source.curves && { ...source.curves, lines: source.curves.lines.map(readLine) };
  return { ...source, tracks, steps, passes, strip, curves, firsts, givenName, nameOf: (job) => givenName(job) || String(job) };
}

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// The bar under the pointer, as [track, bar]. A setup gives way to an operation that is as near.
function barAt(panel, tracks, x, y) {
  let [found, nearest] = [null, REACH];
  for (const track of tracks) {
    if (y < panel.y(track.edges[0]) || y > panel.y(track.edges[1])) continue;
    const next = bisect(track.end, panel.time(x));
    for (const bar of [next - 1, next].filter((bar) => bar >= 0 && bar < track.end.length)) {
      const distance = Math.max(panel.x(track.start[bar]) - x, x - panel.x(track.end[bar]), 0);
      const slack = track.style === "stop" || track.style === "release" ? REACH : 0;
      if (distance - slack <= nearest) [found, nearest] = [[track, bar], distance - slack];
    }
  }
  return found;
}

function describe(chart, track, bar, look) {
  const [start, end, number] = [track.start[bar], track.end[bar], track.number[bar]];
  const [kind, name] = [track.kinds[track.kind[bar]].name, chart.givenName(number)];
  const job = name ? `${name}, job ${number}` : `job ${number}`;
  const what = {
    job: [job, `${kind} on ${track.place}`],
    setup: [`setup for ${job}`, `${kind} on ${track.place}`],
    stop: [kind, "maintenance"],
    order: [name, `from job ${number}`],
    release: [`release of ${job}`],
  }[track.style];
  const moment = (time) => {
    if (!chart.clock) return time ? inParts(time, look) : "0 s";
    return readClock(chart.clock, time, 1).join(" ").replace(/\.?0*$/, "");
  };
  const times = end > start ? `${moment(start)} to ${moment(end)} (${inParts(end - start, look)})` : moment(start);
  return [...what, times].join("\n");
}

// The jobs that a name or number stands for, as [first, last], or null.
function findJobs(chart, words) {
  const wanted = words.trim().toLowerCase();
  const names = chart.names?.text.map((name) => name.toLowerCase()) ?? [];
  let run = names.indexOf(wanted);
  if (run < 0 && /^\d+$/.test(wanted)) return [Number(wanted), Number(wanted)];
  if (run < 0) run = names.findIndex((name) => name.includes(wanted));
  return run < 0 ? null : [chart.firsts[run], (chart.firsts[run + 1] ?? Infinity) - 1];
}

// Build a chart in `root`, and return the function that sets its view. `onView` hears of the
// reader's own moves, and `limits` widens the times over which it can be moved.
function ganttChart(root, source, look, { limits = source.held, view = source.view, onView = () => {} } = {}) {
  const chart = readChart(source);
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
  let [panels, marked, frame] = [null, null, 0];

  function layOut() {
    pen.font = `13px ${FONT}`;
    const left = Math.max(125, ...chart.tracks.map(({ title }) => pen.measureText(title).width + 16));
    const width = Math.max(canvas.clientWidth - left - 40, 50);
    const axis = 52;
    let top = 18;
    const next = (height, times, depth, gap) => {
      top += height + gap;
      return new Panel(pen, { left, width, height, top: top - height - gap }, times, depth);
    };
    const row = Math.max(24, Math.min(chart.names ? 76 : 44, (chart.curves ? 480 : 620) / chart.depth));
    const machines = next(row * chart.depth, view, chart.depth, chart.curves ? 10 : axis);
    const curves = chart.curves && next(130, view, 1.03 * chart.curves.ceiling, axis);
    const whole = [Math.min(limits[0], chart.whole[0]), Math.max(limits[1], chart.whole[1])];
    panels = { machines, curves, strip: next(39, whole, 3, axis - 14) };
    return Math.ceil(top);
  }

  function paint() {
    cancelAnimationFrame(frame);
    const height = layOut();
    canvas.style.height = `${height}px`;
    Object.assign(canvas, { width: canvas.clientWidth * devicePixelRatio, height: height * devicePixelRatio });
    pen.scale(devicePixelRatio, devicePixelRatio);
    paintChart(panels, chart, look);
    if (marked) paintMarked(panels.machines, chart.steps, marked, look);
    Object.assign(root.dataset, { from: view[0], to: view[1] });
  }

  function repaint() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(paint);
  }

  function show([from, to]) {
    const length = Math.round(Math.min(Math.max(to - from, SHORTEST_VIEW), limits[1] - limits[0]));
    const start = Math.round(Math.max(limits[0], Math.min(from, limits[1] - length)));
    view = [start, start + length];
    tip.hidden = true;
    repaint();
  }

  function go(times) {
    show(times);
    onView(view);
  }

  const length = () => view[1] - view[0];
  const move = (share) => go(view.map((time) => time + share * length()));
  // `place` is the share of the view that lies left of the time that stays put.
  function zoom(factor, place = 0.5) {
    const growth = Math.max(length() * factor, SHORTEST_VIEW) - length();
    go([view[0] - growth * place, view[1] + growth * (1 - place)]);
  }

  function hover({ offsetX: x, offsetY: y }) {
    const panel = panels.strip.holds(x, y) ? panels.strip : panels.machines;
    const tracks = panel === panels.strip ? chart.strip.slice(2) : chart.tracks;
    const [track, bar] = (panel.holds(x, y) && barAt(panel, tracks, x, y)) || [];
    tip.hidden = !track;
    if (track?.style === "job" && (marked?.[0] !== track.number[bar] || marked[1] !== marked[0])) {
      marked = [track.number[bar], track.number[bar]];
      repaint();
    }
    if (!track) return;
    tip.textContent = describe(chart, track, bar, look);
    tip.style.left = `${Math.max(0, Math.min(x + 14, root.clientWidth - tip.offsetWidth))}px`;
    tip.style.top = `${canvas.offsetTop + y + 18}px`;
  }

  function find() {
    const jobs = finder.value.trim() ? findJobs(chart, finder.value) : null;
    const bars = jobs ? chart.steps.map((track) => [track, ...barsOf(track, jobs)]).filter(([, first, last]) => first < last) : [];
    finder.setCustomValidity(bars.length || !finder.value.trim() ? "" : "No such job is in this page.");
    if (!finder.reportValidity() || !bars.length) return;
    const from = Math.min(...bars.map(([track, first]) => track.start[first]));
    const to = Math.max(...bars.map(([track, , last]) => track.end[last - 1]));
    marked = jobs;
    go([from - (to - from) / 10, to + (to - from) / 10]);
  }

  const keys = {
    "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2), Home: () => go(limits),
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
    centre: (time) => go([time - length() / 2, time + length() / 2]),
  });
  paint();
  new ResizeObserver(repaint).observe(header);
  return show;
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
