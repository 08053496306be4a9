"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const SECOND = 1e6;
const MAX_LEGEND = 12;
const options = { responsive: true, displaylogo: false };
const look = () => ({
  font: { family: "system-ui, sans-serif", color: "#22272e" },
  margin: { l: 60, r: 10, t: 30, b: 80 },
  legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom" },
  showlegend: true,
});

for (const [id, chart] of Object.entries(data.charts)) {
  Plotly.newPlot(id, chart.data, { ...look(), ...chart.layout }, options);
}

// Plotly reads markup in its text. The names inside `data.gantt` come escaped.
const asText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function picker(id, names, chosen) {
  const select = document.getElementById(id);
  names.forEach((name, index) => select.add(new Option(name, index, false, name === chosen)));
  select.addEventListener("change", drawGantt);
  return select;
}

// One trace for each job type and each action, so that the legend can hide them.
function bars(plan, yaxis, listed) {
  const shop = data.gantt.shops[plan.shop];
  const traces = new Map();
  function add(key, kind, row, start, length, what) {
    if (!traces.has(key)) {
      traces.set(key, {
        type: "bar", orientation: "h", yaxis, name: kind.name, legendgroup: key, width: 0.76,
        showlegend: !listed.has(key) && listed.size < MAX_LEGEND, hoverinfo: "text",
        marker: { color: kind.colour }, x: [], y: [], base: [], hovertext: [],
      });
      listed.add(key);
    }
    const trace = traces.get(key);
    trace.base.push(start / SECOND);
    trace.x.push(length / SECOND);
    trace.y.push(row);
    trace.hovertext.push(`${what}${kind.name}<br>${start / SECOND} to ${(start + length) / SECOND} s`);
  }
  const stopRow = shop.reentrant + 2;
  const rows = [...plan.rows];
  if (shop.actions.length) rows.splice(stopRow, 0, "maintenance");
  plan.jobs.forEach((type, job) => plan.starts[job].forEach((start, step) => {
    const row = shop.actions.length && step >= stopRow ? step + 1 : step;
    const key = `0 ${String(type).padStart(4)}`;
    add(key, shop.types[type], row, start, shop.processing[type][step], `job ${job}, `);
  }));
  for (const [action, start] of plan.stops) {
    add(`1 ${action}`, shop.actions[action], stopRow, start, shop.actions[action].duration, "");
  }
  return { rows, traces: [...traces.keys()].sort().map((key) => traces.get(key)) };
}

function drawGantt() {
  const layout = {
    ...look(), barmode: "overlay", annotations: [], margin: { l: 130, r: 10, t: 30, b: 90 },
    xaxis: { title: { text: "time (s)" }, anchor: "y2", showgrid: true, rangemode: "tozero" },
  };
  const traces = [];
  const listed = new Set();
  let height = 160;
  [above, below].forEach((select, place) => {
    const plan = data.gantt.plans[instance.value][select.value];
    const domain = place ? [0, 0.44] : [0.56, 1];
    const chart = plan ? bars(plan, place ? "y2" : "y", listed) : { rows: [], traces: [] };
    traces.push(...chart.traces);
    height += 36 * Math.min(chart.rows.length, 20);
    layout[place ? "yaxis2" : "yaxis"] = {
      domain, fixedrange: true, showgrid: false, zeroline: false, range: [chart.rows.length - 0.5, -0.5],
      tickvals: chart.rows.map((_, row) => row), ticktext: chart.rows,
    };
    layout.annotations.push({
      text: `<b>${asText(data.policies[select.value])}</b>  ·  ${plan ? plan.caption : "no plan"}`,
      xref: "paper", yref: "paper", x: 0, y: domain[1], xanchor: "left", yanchor: "bottom", showarrow: false,
    });
  });
  Plotly.react("gantt", traces, { ...layout, height }, options);
}

const instance = picker("instance", data.instances, data.instances[0]);
const above = picker("above", data.policies, data.compared[0]);
const below = picker("below", data.policies, data.compared[1]);
drawGantt();
