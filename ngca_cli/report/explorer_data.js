// The page's data, unpacked. A "row" is a place among the rows that the page holds.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const bytes = (text) => Uint8Array.from(atob(text), (c) => c.charCodeAt(0));
const everyRow = data.numbers.map((_, row) => row);
const count = (n) => n.toLocaleString("en");
// Plotly reads a little HTML in its text, and names must stay text.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const [BLUE, ORANGE, GREY, INK] = ["#0072b2", "#d55e00", "#9aa3ab", "#1f2933"];
const SHOWN_TEXTS = 8;
const LONGEST_TEXT = 200;

const scores = data.score ? [data.score] : [];
for (const column of [...data.ours, ...data.pca, ...scores, ...data.columns]) {
  const Floats = column.bytes === 4 ? Float32Array : Float64Array;
  column.values = Array.from(new Floats(bytes(column.floats).buffer));
}
for (const column of [...data.texts, ...data.columns]) {
  if (column.groups) column.groups = bytes(column.groups);
}
if (data.score) data.score.title = data.score.name;

const isFlagged = (row) => data.threshold !== null && data.score.values[row] > data.threshold;
const flags = data.threshold === null ? [] : [{
  name: "outlier", groups: everyRow.map((row) => Number(isFlagged(row))),
  legend: ["false", "true"], colours: [BLUE, ORANGE],
}];
const rowNumbers = { name: "row number", title: "row number", values: data.numbers };
const axes = [...data.ours, rowNumbers, ...scores];
const colourings = [{ name: "none" }, ...data.texts, ...flags, ...scores, rowNumbers, ...data.columns];

function rowName(row) {
  if (data.files.length === 1) return `row ${data.numbers[row]}`;
  return `row ${data.within[row]} of ${data.shortFiles[data.fileOf[row]]}`;
}

// The middle goes first, since texts often differ at their ends. Control characters are made visible.
function shortened(text, width) {
  const short = text.length > width ? `${text.slice(0, (2 * width) / 3)}…${text.slice(-width / 3)}` : text;
  return short.replace(/[\p{Cc}\p{Bidi_Control}]/gu, (c) => JSON.stringify(c).slice(1, -1).replace(c, "\ufffd"));
}

function rowTexts(row, most = SHOWN_TEXTS) {
  const lines = data.texts.slice(0, most).map((text) => `${text.name}: ${shortened(text.cells[row], LONGEST_TEXT)}`);
  return data.texts.length > most ? [...lines, `and ${data.texts.length - most} more columns`] : lines;
}

function element(tag, text = "", style = {}) {
  const made = document.createElement(tag);
  made.textContent = text;
  Object.assign(made.style, style);
  return made;
}

function download(name, address) {
  Object.assign(element("a"), { href: address, download: name }).click();
}

