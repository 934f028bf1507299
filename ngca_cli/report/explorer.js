"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const bytes = (text) => Uint8Array.from(atob(text), (c) => c.charCodeAt(0));
const everyRow = data.numbers.map((_, row) => row);
const count = (n) => n.toLocaleString("en");
const rounded = (value) => String(Number(value.toPrecision(3)));
// Plotly reads a little HTML in its text, and names must stay text.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const BLUE = "#0072b2";
const LISTED_COLUMNS = 8;
const PLOTS = ["ours", "pca"];

for (const axis of [...data.ours, ...data.pca, data.score]) {
  axis.values = Array.from(new Float32Array(bytes(axis.floats).buffer));
}
for (const column of data.columns) {
  const [middle, unit, low, step] = column.scale;
  const codes = new Uint16Array(bytes(column.codes).buffer);
  column.values = Array.from(codes, (code) => middle + unit * Math.sinh(low + step * code));
}
const rowNumbers = { name: "row number", values: data.numbers };
const axes = [...data.ours, rowNumbers];
const colourings = [{ name: "none" }, ...data.texts, data.score, rowNumbers, ...data.columns];
const hovers = everyRow.map((row) =>
  [`row ${data.numbers[row]}`, ...data.texts.map((t) => plain(`${t.name}: ${t.cells[row]}`))].join("<br>"),
);
let selected = null;

function element(tag, text = "", style = {}) {
  const made = document.createElement(tag);
  made.textContent = text;
  Object.assign(made.style, style);
  return made;
}

function offer(id, choices, first) {
  byId(id).append(...choices.map((choice, place) => new Option(choice.name, place)));
  byId(id).value = first;
}

function quantiles(values, tail) {
  const sorted = Float64Array.from(values).sort();
  return [tail, 1 - tail].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
}

function marker(colouring, withScale) {
  const size = Math.max(3, Math.min(8, 200 / Math.sqrt(everyRow.length)));
  const base = { size, opacity: 0.7, color: BLUE };
  if (colouring.groups) {
    return { ...base, color: Array.from(bytes(colouring.groups), (g) => colouring.colours[g]) };
  }
  if (!colouring.values) return base;
  const [cmin, cmax] = quantiles(colouring.values, colouring === data.score ? 0 : 0.01);
  const scale = { colorscale: "Viridis", showscale: withScale, colorbar: { thickness: 10 } };
  return { ...base, ...scale, color: colouring.values, cmin, cmax };
}

// Far rows would squash the others into a corner, so they are drawn on the frame's edge.
function framed(axis) {
  if (!axis.frame || !byId("frame").checked) return axis.values;
  return axis.values.map((value) => Math.min(Math.max(value, axis.frame[0]), axis.frame[1]));
}

function draw() {
  const colouring = colourings[byId("colour").value];
  const shown = {
    ours: [axes[byId("x").value], axes[byId("y").value]],
    pca: [data.pca[0], data.pca[1] ?? rowNumbers],
  };
  for (const id of PLOTS) {
    const [x, y] = shown[id];
    const [across, up] = [framed(x), framed(y)];
    const far = everyRow.map((row) => across[row] !== x.values[row] || up[row] !== y.values[row]);
    const dots = marker(colouring, id === "pca");
    const symbol = far.map((is) => (is ? "diamond-open" : "circle"));
    const size = far.map((is) => (is ? 9 : dots.size));
    const trace = {
      type: "scatter", mode: "markers", x: across, y: up, text: hovers, hoverinfo: "text",
      marker: { ...dots, symbol, size, line: { width: far.map(Number) } }, selectedpoints: selected,
      unselected: { marker: { opacity: 0.12 } },
    };
    const axis = (own) => ({ title: { text: own.name }, zeroline: false, gridcolor: "#eef1f4" });
    const layout = {
      title: { text: id === "ours" ? data.method : data.pcaTitle, font: { size: 14 }, x: 0.12 },
      xaxis: axis(x), yaxis: axis(y), dragmode: byId("drag").value, hovermode: "closest",
      margin: { l: 55, r: 10, t: 40, b: 45 }, height: 450, uirevision: x.name + y.name + byId("frame").checked,
      font: { family: "system-ui, sans-serif", color: "#1f2933" },
    };
    const buttons = [["zoomIn2d", "zoomOut2d", "resetScale2d"]];
    Plotly.react(id, [trace], layout, { displaylogo: false, responsive: true, modeBarButtons: buttons });
  }
  byId("legend").replaceChildren(
    ...(colouring.legend ?? []).map((name, group) => {
      const entry = element("span", name);
      entry.prepend(element("i", "", { background: colouring.colours[group] }));
      return entry;
    }),
  );
}

function difference(column, others) {
  const mean = (rows) => rows.reduce((sum, row) => sum + column.values[row], 0) / rows.length;
  const variance = (rows, centre) =>
    rows.reduce((sum, row) => sum + (column.values[row] - centre) ** 2, 0) / rows.length;
  const [these, rest] = [mean(selected), mean(others)];
  const spread = Math.sqrt((variance(selected, these) + variance(others, rest)) / 2);
  // A column that is constant on both sides parts them perfectly.
  const gap = (these - rest) / Math.max(spread, 0.01 * Math.abs(these - rest), 1e-300);
  return { name: column.name, these, rest, gap };
}

function describeSelection() {
  byId("selection").hidden = !selected;
  if (!selected) return;
  byId("count").textContent = `${count(selected.length)} row${selected.length > 1 ? "s" : ""} selected`;
  const chosen = new Set(selected);
  const others = everyRow.filter((row) => data.random[row] && !chosen.has(row));
  const leading = (others.length ? data.columns : [])
    .map((column) => difference(column, others))
    .sort((a, b) => Math.abs(b.gap) - Math.abs(a.gap))
    .slice(0, LISTED_COLUMNS);
  byId("apart").replaceChildren(
    ...leading.map(({ name, these, rest, gap }) => {
      const [line, bar] = [element("tr"), element("td")];
      const width = `${(100 * Math.abs(gap)) / Math.abs(leading[0].gap)}%`;
      bar.append(element("div", "", { width, background: gap > 0 ? "#d55e00" : BLUE }));
      const cells = [name, rounded(these), rounded(rest), `${gap > 0 ? "+" : ""}${gap.toFixed(1)}`];
      line.append(...cells.map((text) => element("td", text)), bar);
      return line;
    }),
  );
}

function select(rows) {
  selected = rows?.length ? rows : null;
  for (const id of PLOTS) Plotly.update(id, { selectedpoints: [selected] }, { selections: [] });
  describeSelection();
}

function saveSelection() {
  const numbers = selected.map((row) => data.numbers[row]).sort((a, b) => a - b);
  const link = element("a");
  link.href = URL.createObjectURL(new Blob([`row\n${numbers.join("\n")}\n`], { type: "text/csv" }));
  link.download = "rows.csv";
  link.click();
}

offer("x", axes, data.ours.length > 1 ? 0 : 1);
offer("y", axes, data.ours.length > 1 ? 1 : 0);
offer("colour", colourings, Number(data.labelled));
if (everyRow.length < data.nRows) {
  byId("sampling").textContent =
    `Of ${count(data.nRows)} rows, these are a random sample and the strangest: ${count(everyRow.length)} in all.`;
}
if (data.columns.length < data.nFeatures) {
  byId("compared").textContent =
    `Compared on the ${count(data.columns.length)} of ${count(data.nFeatures)} columns that the components explain best.`;
}
draw();
for (const id of ["x", "y", "colour", "drag", "frame"]) byId(id).addEventListener("change", draw);
for (const id of PLOTS) {
  // Clearing the outline gives an event with no points, which must not clear the selection.
  byId(id).on("plotly_selected", (event) => {
    if (event?.points.length) select(event.points.map((point) => point.pointIndex));
  });
  byId(id).on("plotly_doubleclick", () => select(null));
  byId(id).on("plotly_deselect", () => select(null));
}
byId("save").addEventListener("click", saveSelection);
byId("clear").addEventListener("click", () => select(null));
