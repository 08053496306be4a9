"use strict";
// The buttons are listed, so that none that Plotly adds can appear. Its own set has one that
// uploads the chart.
const options = {
  responsive: true, displaylogo: false, showSendToCloud: false, plotlyServerURL: "",
  modeBarButtons: [["toImage"], ["zoom2d", "pan2d", "resetScale2d"]],
};

for (const [id, chart] of Object.entries(data.charts)) {
  const layout = {
    font: { family: FONT, color: data.look.ink },
    margin: { l: 60, r: 10, t: 30, b: 80 },
    legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom" },
    showlegend: true,
  };
  Plotly.newPlot(id, chart.data, { ...layout, ...chart.layout }, options);
}

function picker(id, names, chosen) {
  const select = document.getElementById(id);
  names.forEach((name, index) => select.add(new Option(name, index, false, name === chosen)));
  select.addEventListener("change", drawGantts);
  return select;
}

// Both charts show the same times, wherever the reader moves either.
function drawGantts() {
  const charts = [above, below].map((select) => data.gantt[instance.value][select.value]);
  const drawn = charts.filter((chart) => typeof chart !== "string");
  const widest = (key) => [Math.min(...drawn.map((chart) => chart[key][0])), Math.max(...drawn.map((chart) => chart[key][1]))];
  const shows = [];
  const shared = { limits: widest("held"), view: widest("view"), onView: (view) => shows.forEach((show) => show(view)) };
  [above, below].forEach((select, place) => {
    const [root, chart, policy] = [document.getElementById("gantt").children[place], charts[place], data.policies[select.value]];
    if (typeof chart === "string") root.textContent = `${policy}  ·  ${chart}`;
    else shows.push(ganttChart(root, { ...chart, whole: widest("whole"), title: `${policy}  ·  ${chart.title}` }, data.look, shared));
  });
}

const instance = picker("instance", data.instances, data.instances[0]);
const above = picker("above", data.policies, data.compared[0]);
const below = picker("below", data.policies, data.compared[1]);
drawGantts();
