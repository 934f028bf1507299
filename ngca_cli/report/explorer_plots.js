// The plots, which all show one selection.
const PLOTS = data.pca.length ? ["ours", "pca"] : ["ours"];
const FONT = { family: "system-ui, sans-serif", color: INK };
const CONFIG = { displaylogo: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d"]] };
const ARROW_REACH = 0.4;
const [KEY_HEIGHT, LETTER_WIDTH] = [20, 6.5]; // pixels
const hovers = everyRow.map((row) => {
  const verdict = isFlagged(row) ? [`flagged: ${faultsOf(row)}`] : [];
  return [rowName(row), ...rowTexts(row), ...verdict].map((line) => plain(shortened(line, 80))).join("<br>");
});
let isAdding = false;
let drawnRows = everyRow; // in the order of a plot's points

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
  if (!axis.frame || !byId("frame").checked || chosenAxes().includes(data.score)) return value;
  return Math.min(Math.max(value, axis.frame[0]), axis.frame[1]);
}

const shape = (colouring, group) => (colouring.shapes?.[group] ? "triangle-up" : "circle");

const isRare = (colouring, row) => Boolean(colouring.areSmall?.[colouring.groups[row]]);
const isFar = ([x, y], row) => framed(x, row) !== x.values[row] || framed(y, row) !== y.values[row];
const selectedPoints = (chosen = new Set(selected)) => selected && drawnRows.flatMap((row, k) => (chosen.has(row) ? [k] : []));

function dots([x, y], colouring, withScale) {
  const rows = drawnRows;
  const usual = Math.max(3, Math.min(8, 200 / Math.sqrt(everyRow.length)));
  const far = rows.map((row) => isFar([x, y], row));
  const symbol = rows.map((row, k) => (isFlagged(row) ? "x" : far[k] ? "diamond-open" : shape(colouring, colouring.groups?.[row])));
  const size = symbol.map((name, k) => (isRare(colouring, rows[k]) ? 9 : ({ circle: usual, "triangle-up": usual + 2 })[name] ?? 9));
  return {
    type: "scatter", mode: "markers", hoverinfo: "text", text: rows.map((row) => hovers[row]),
    x: rows.map((row) => framed(x, row)), y: rows.map((row) => framed(y, row)),
    marker: { ...colours(colouring, rows, withScale), opacity: 0.7, symbol, size, line: { width: far.map(Number) } },
    selectedpoints: selectedPoints(), selected: { marker: { opacity: 1 } }, unselected: { marker: { opacity: 0.12 } },
  };
}

// Arrows start at the mean, and are as long as the `ranges` of the two axes allow.
function arrows([x, y], ranges = [x.frame, y.frame]) {
  const [j, k] = [data.ours.indexOf(x), data.ours.indexOf(y)];
  const found = data.arrows[`${j},${k}`] ?? data.arrows[`${k},${j}`]?.map(([name, a, b]) => [name, b, a]);
  if (!found || !byId("arrows").checked || ranges.some(([low, high]) => low > 0 || high < 0)) return [];
  const scale = ARROW_REACH / Math.max(...found.map(([, a, b]) => Math.hypot(a, b)), 0.1);
  const tip = ([low, high], correlation) => correlation * scale * (high - low);
  const room = (range, reach) => (reach ? Math.abs(range[Number(reach > 0)] / reach) : 1);
  const tips = found.map(([name, a, b]) => [name, tip(ranges[0], a), tip(ranges[1], b)]);
  const fit = 0.9 * Math.min(1, ...tips.flatMap(([, a, b]) => [room(ranges[0], a), room(ranges[1], b)]));
  const inward = (a, [low, high]) => ["left", "center", "center", "center", "right"][Math.floor((5 * (a - low)) / (high - low))];
  const [across, up] = ranges.map(([low, high], axis) => (high - low) / [byId("ours").clientWidth - 65, 365][axis]);
  const taken = [];
  return tips.flatMap(([name, a, b]) => {
    const [xanchor, width] = [inward(fit * a, ranges[0]), LETTER_WIDTH * name.length];
    const box = { left: (fit * a) / across - width * { left: 0, center: 0.5, right: 1 }[xanchor], width, y: (fit * b) / up };
    const overlaps = (other) => Math.abs(other.y - box.y) < 15 && other.left < box.left + width && box.left < other.left + other.width;
    if (taken.some(overlaps)) return [];
    taken.push(box);
    return [
      { x: fit * a, y: fit * b, ax: 0, ay: 0, axref: "x", ayref: "y", text: "", arrowhead: 2, arrowwidth: 1, arrowcolor: INK },
      {
        x: fit * a, y: fit * b, text: plain(name), showarrow: false, font: { size: 11 }, bgcolor: "rgba(255,255,255,0.7)",
        xanchor, yanchor: b > 0 ? "bottom" : "top",
      },
    ];
  });
}

function layout([x, y]) {
  const axis = (shown) => ({ title: { text: plain(shown.title) }, zeroline: false, gridcolor: "#eef1f4" });
  const threshold = { type: "line", xref: "paper", x0: 0, x1: 1, y0: data.threshold, y1: data.threshold, line: { dash: "dash", width: 1 } };
  const shapes = y === data.score && data.threshold !== null ? [threshold] : [];
  return { xaxis: axis(x), yaxis: axis(y), annotations: arrows([x, y]), shapes, font: FONT };
}

const chosenAxes = () => [axes[byId("x").value], axes[byId("y").value]];
const chosenColouring = () => colourings[byId("colour").value];
const rangesOnScreen = () => ["xaxis", "yaxis"].map((axis) => [...byId("ours").layout[axis].range]);

function fitArrows() {
  const isZoomed = ["xaxis", "yaxis"].some((axis) => !byId("ours").layout[axis].autorange);
  Plotly.update("ours", {}, { annotations: arrows(chosenAxes(), isZoomed ? rangesOnScreen() : undefined) });
}

// The marks that need a key, beside the colours.
function marks() {
  const nFar = everyRow.filter((row) => !isFlagged(row) && isFar(chosenAxes(), row)).length;
  return [
    ...(data.nFlagged ? [{ sign: "✖", symbol: "x", name: "flagged" }] : []),
    ...(nFar ? [{ sign: "◇", symbol: "diamond-open", name: `${count(nFar)} row${nFar > 1 ? "s" : ""} beyond the frame` }] : []),
  ];
}

function draw() {
  const colouring = chosenColouring();
  const shown = { ours: chosenAxes(), pca: [data.pca[0], data.pca[1] ?? rowNumbers] };
  drawnRows = [...everyRow].sort((a, b) => isRare(colouring, a) - isRare(colouring, b));
  for (const id of PLOTS) {
    Plotly.react(id, [dots(shown[id], colouring, id === PLOTS.at(-1))], {
      ...layout(shown[id]),
      title: { text: id === "ours" ? data.method : data.pcaTitle, font: { size: 14 }, x: 0.12 },
      dragmode: byId("drag").value, hovermode: "closest", margin: { l: 55, r: 10, t: 40, b: 45 },
      width: byId(id).clientWidth, height: 450,
      uirevision: shown[id].map((axis) => axis.name) + byId("frame").checked,
    }, CONFIG);
  }
  if (!byId("ours").layout.xaxis.autorange || !byId("ours").layout.yaxis.autorange) fitArrows();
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
  byId("legend").replaceChildren(...title, ...entries, ...marks().map(({ sign, name }) => element("span", `${sign} ${name}`)));
}

function select(rows, adding = false) {
  const all = [...new Set([...(adding && selected ? selected : []), ...rows])];
  selected = all.length ? all.sort((a, b) => data.numbers[a] - data.numbers[b]) : null;
  for (const id of PLOTS) Plotly.update(id, { selectedpoints: [selectedPoints()] }, { selections: [] });
  describeSelection();
}

// The page's legend is no part of its plot, so the saved picture gets a trace for each entry.
async function savePicture(format) {
  const [shown, colouring, ranges] = [chosenAxes(), chosenColouring(), rangesOnScreen()];
  const key = (name, color, symbol) => ({
    type: "scatter", mode: "markers", x: [null], y: [null], name: plain(name), marker: { size: 9, color, symbol },
  });
  const keys = [
    ...(colouring.legend ?? []).map((name, group) => key(name, colouring.colours[group], shape(colouring, group))),
    ...marks().map(({ name, symbol }) => key(name, INK, symbol)),
  ];
  // A colour bar takes the legend's place beside the plot.
  const legend = colouring.legend ? { title: { text: plain(colouring.name) } } : { orientation: "h", y: 1, yanchor: "bottom" };
  const figure = {
    data: [{ ...dots(shown, colouring, true), showlegend: false }, ...keys],
    layout: { ...layout(shown), showlegend: keys.length > 0, legend, margin: { l: 60, r: 20, t: 20, b: 50 } },
  };
  figure.layout.annotations = byId("ours").layout.annotations;
  [figure.layout.xaxis.range, figure.layout.yaxis.range] = ranges;
  const size = { width: 720, height: Math.max(520, 110 + KEY_HEIGHT * keys.length), scale: format === "png" ? 3 : 1 };
  download(`picture.${format}`, await Plotly.toImage(figure, { format, ...size }));
}

// With a viewBox, a plot can shrink to the width of a printed page.
function prepareToPrint() {
  for (const svg of document.querySelectorAll(".main-svg")) {
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
  }
}

byId("pca").hidden = !data.pca.length;
offer("x", axes, data.shown.length > 1 || data.showsScores ? data.shown[0] : axes.indexOf(rowNumbers));
offer("y", axes, data.showsScores ? axes.indexOf(data.score) : data.shown.at(-1));
const firstColouring = [...data.texts, ...data.columns].find((column) => column.name === data.colour) ?? flags[0];
offer("colour", colourings, Math.max(colourings.indexOf(firstColouring), 0));
draw();
for (const id of ["x", "y", "colour", "drag", "arrows", "frame"]) byId(id).addEventListener("change", draw);
for (const format of ["png", "svg"]) byId(format).addEventListener("click", () => savePicture(format));
byId("ours").on("plotly_relayout", fitArrows);
for (const id of PLOTS) {
  // Plotly has its own meaning for Shift, but knows nothing of the other plot's selection.
  byId(id).addEventListener("mousedown", (event) => (isAdding = event.shiftKey), true);
  // Clearing the outline gives an event with no points, which must not clear the selection.
  for (const name of ["plotly_selected", "plotly_click"]) {
    byId(id).on(name, (event) => {
      if (event?.points.length) select(event.points.map((point) => drawnRows[point.pointIndex]), isAdding);
    });
  }
  for (const name of ["plotly_doubleclick", "plotly_deselect"]) byId(id).on(name, () => select([]));
}
for (const id of PLOTS) byId(id).on("plotly_afterplot", prepareToPrint);
prepareToPrint();
window.addEventListener("resize", () => matchMedia("print").matches || draw());
window.addEventListener("pageshow", () => setTimeout(draw));
