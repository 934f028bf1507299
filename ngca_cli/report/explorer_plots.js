// The plots, which all show one selection.
const PLOTS = data.pca.length ? ["ours", "pca"] : ["ours"];
const FONT = { family: "system-ui, sans-serif", color: INK };
const CONFIG = { displaylogo: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d"]] };
const ARROW_REACH = 0.4;
const FIRST_TRACES = 8;
const hovers = everyRow.map((row) => {
  const verdict = isFlagged(row) ? [`flagged: ${(data.atFault[row] ?? []).join(", ")}`] : [];
  return [rowName(row), ...rowTexts(row), ...verdict].map((line) => plain(line.slice(0, 80))).join("<br>");
});
let isAdding = false;

function offer(id, choices, first) {
  byId(id).append(...choices.map((choice, place) => new Option(choice.name, place, place === first, place === first)));
}

function quantiles(values, tail) {
  const sorted = Float64Array.from(values.filter((value) => !Number.isNaN(value))).sort();
  return [tail, 1 - tail].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
}

function colours(colouring, rows, withScale) {
  if (colouring.groups) return { color: rows.map((row) => colouring.colours[colouring.groups[row]]) };
  if (!colouring.values) return { color: BLUE };
  const [cmin, cmax] = quantiles(colouring.values, colouring === data.score ? 0 : 0.01);
  const colorbar = { thickness: 10, title: { text: plain(colouring.name), side: "right" } };
  const color = rows.map((row) => colouring.values[row]);
  return { color, cmin, cmax, colorscale: "Viridis", showscale: withScale, colorbar };
}

// Far rows would squash the others into a corner, so they are drawn on the frame's edge.
function framed(axis, row) {
  const value = axis.values[row];
  if (!axis.frame || !byId("frame").checked) return value;
  return Math.min(Math.max(value, axis.frame[0]), axis.frame[1]);
}

const shape = (colouring, group) => (colouring.shapes?.[group] ? "triangle-up" : "circle");

function dots([x, y], colouring, rows, withScale) {
  const usual = Math.max(3, Math.min(8, 200 / Math.sqrt(everyRow.length)));
  const far = rows.map((row) => framed(x, row) !== x.values[row] || framed(y, row) !== y.values[row]);
  const symbol = rows.map((row, k) => (isFlagged(row) ? "x" : far[k] ? "diamond-open" : shape(colouring, colouring.groups?.[row])));
  const size = symbol.map((name) => ({ circle: usual, "triangle-up": usual + 2 })[name] ?? 9);
  return {
    type: "scatter", mode: "markers", hoverinfo: "text", text: rows.map((row) => hovers[row]),
    x: rows.map((row) => framed(x, row)), y: rows.map((row) => framed(y, row)),
    marker: { ...colours(colouring, rows, withScale), opacity: 0.7, symbol, size, line: { width: far.map(Number) } },
  };
}

function arrows([x, y]) {
  const [j, k] = [data.ours.indexOf(x), data.ours.indexOf(y)];
  const found = data.arrows[`${j},${k}`] ?? data.arrows[`${k},${j}`]?.map(([name, a, b]) => [name, b, a]);
  if (!found || !byId("arrows").checked) return [];
  const scale = ARROW_REACH / Math.max(...found.map(([, a, b]) => Math.hypot(a, b)), 0.1);
  const tip = (axis, correlation) => correlation * scale * (axis.frame[1] - axis.frame[0]);
  const room = (axis, reach) => Math.abs(axis.frame[Number(reach > 0)] / reach) || 1;
  const tips = found.map(([name, a, b]) => [name, tip(x, a), tip(y, b)]);
  const fit = 0.9 * Math.min(1, ...tips.flatMap(([, a, b]) => [room(x, a), room(y, b)]));
  return tips.flatMap(([name, a, b]) => [
    { x: fit * a, y: fit * b, ax: 0, ay: 0, axref: "x", ayref: "y", text: "", arrowhead: 2, arrowwidth: 1, arrowcolor: INK },
    {
      x: fit * a, y: fit * b, text: plain(name), showarrow: false, yanchor: b > 0 ? "bottom" : "top",
      font: { size: 11 }, bgcolor: "rgba(255,255,255,0.7)",
    },
  ]);
}

function layout([x, y]) {
  const axis = (shown) => ({ title: { text: plain(shown.title) }, zeroline: false, gridcolor: "#eef1f4" });
  return { xaxis: axis(x), yaxis: axis(y), annotations: arrows([x, y]), font: FONT };
}

const chosenAxes = () => [axes[byId("x").value], axes[byId("y").value]];
const chosenColouring = () => colourings[byId("colour").value];

function draw() {
  const colouring = chosenColouring();
  const shown = { ours: chosenAxes(), pca: [data.pca[0], data.pca[1] ?? rowNumbers] };
  for (const id of PLOTS) {
    const trace = dots(shown[id], colouring, everyRow, id === PLOTS.at(-1));
    trace.selectedpoints = selected;
    [trace.selected, trace.unselected] = [1, 0.12].map((opacity) => ({ marker: { opacity } }));
    Plotly.react(id, [trace], {
      ...layout(shown[id]),
      title: { text: id === "ours" ? data.method : data.pcaTitle, font: { size: 14 }, x: 0.12 },
      dragmode: byId("drag").value, hovermode: "closest", margin: { l: 55, r: 10, t: 40, b: 45 },
      width: byId(id).clientWidth, height: 450,
      uirevision: shown[id].map((axis) => axis.name) + byId("frame").checked,
    }, CONFIG);
  }
  const entries = (colouring.legend ?? []).map((name, group) => {
    const entry = element("button", name);
    entry.prepend(element("i", "", { background: colouring.colours[group] }));
    entry.className = shape(colouring, group);
    entry.addEventListener("click", (event) =>
      select(everyRow.filter((row) => colouring.groups[row] === group), event.shiftKey),
    );
    return entry;
  });
  const title = entries.length ? [element("strong", colouring.name)] : [];
  const flagged = data.nFlagged ? [element("span", "✖ flagged")] : [];
  byId("legend").replaceChildren(...title, ...entries, ...flagged);
}

function select(rows, adding = false) {
  const all = [...new Set([...(adding && selected ? selected : []), ...rows])];
  selected = all.length ? all.sort((a, b) => data.numbers[a] - data.numbers[b]) : null;
  for (const id of PLOTS) Plotly.update(id, { selectedpoints: [selected] }, { selections: [] });
  describeSelection();
}

// The page's legend is no part of its plot, so the saved picture gets a trace for each entry.
async function savePicture(format) {
  const [shown, colouring, onScreen] = [chosenAxes(), chosenColouring(), byId("ours").layout];
  const keys = (colouring.legend ?? []).map((name, group) => ({
    type: "scatter", mode: "markers", x: [null], y: [null], name: plain(name),
    marker: { size: 9, color: colouring.colours[group], symbol: shape(colouring, group) },
  }));
  const figure = {
    data: [{ ...dots(shown, colouring, everyRow, true), showlegend: false }, ...keys],
    layout: {
      ...layout(shown), showlegend: keys.length > 0, legend: { title: { text: plain(colouring.name) } },
      margin: { l: 60, r: 20, t: 20, b: 50 },
    },
  };
  for (const axis of ["xaxis", "yaxis"]) figure.layout[axis].range = [...onScreen[axis].range];
  const size = { width: 720, height: 520, scale: format === "png" ? 3 : 1 };
  download(`picture.${format}`, await Plotly.toImage(figure, { format, ...size }));
}

function drawTraces() {
  const wanted = byId("sources").value.split(",").map((item) => item.match(/\d+/g)?.map(Number) ?? []);
  const named = data.traces.filter((_, k) => wanted.some((ends) => ends[0] <= k + 1 && k + 1 <= ends.at(-1)));
  const shown = named.length ? named : data.traces.slice(0, FIRST_TRACES);
  const lines = shown.map((source, place) => ({
    type: "scatter", mode: "lines", name: source.name, hoverinfo: "x+name", line: { width: 1, color: INK },
    x: data.traceRows.values, y: source.values.map((value) => value - place),
  }));
  const ticks = { tickvals: shown.map((_, place) => -place), ticktext: shown.map((source) => source.name) };
  Plotly.react("traces", lines, {
    xaxis: { title: { text: "row" }, uirevision: "kept" }, uirevision: "kept", showlegend: false, font: FONT,
    yaxis: { ...ticks, range: [0.4 - shown.length, 0.6], fixedrange: true, zeroline: false },
    margin: { l: 55, r: 10, t: 25, b: 45 }, width: byId("traces").clientWidth, height: 90 + 55 * shown.length,
  }, CONFIG);
}

// With a viewBox, a plot can shrink to the width of a printed page.
function prepareToPrint() {
  for (const svg of document.querySelectorAll(".main-svg")) {
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
  }
}

function drawAll() {
  draw();
  if (data.traces.length) drawTraces();
}

byId("pca").hidden = !data.pca.length;
offer("x", axes, data.shown.length > 1 ? data.shown[0] : data.ours.length);
offer("y", axes, data.shown.at(-1));
const firstColouring = [...data.texts, ...data.columns].find((column) => column.name === data.colour) ?? flags[0];
offer("colour", colourings, Math.max(colourings.indexOf(firstColouring), 0));
drawAll();
for (const id of ["x", "y", "colour", "drag", "arrows", "frame"]) byId(id).addEventListener("change", draw);
for (const format of ["png", "svg"]) byId(format).addEventListener("click", () => savePicture(format));
byId("sources")?.addEventListener("change", drawTraces);
for (const id of PLOTS) {
  // Plotly has its own meaning for Shift, but knows nothing of the other plot's selection.
  byId(id).addEventListener("mousedown", (event) => (isAdding = event.shiftKey), true);
  // Clearing the outline gives an event with no points, which must not clear the selection.
  for (const name of ["plotly_selected", "plotly_click"]) {
    byId(id).on(name, (event) => {
      if (event?.points.length) select(event.points.map((point) => point.pointIndex), isAdding);
    });
  }
  for (const name of ["plotly_doubleclick", "plotly_deselect"]) byId(id).on(name, () => select([]));
}
for (const id of [...PLOTS, ...(data.traces.length ? ["traces"] : [])]) byId(id).on("plotly_afterplot", prepareToPrint);
prepareToPrint();
window.addEventListener("resize", () => matchMedia("print").matches || drawAll());
window.addEventListener("pageshow", () => setTimeout(drawAll));
