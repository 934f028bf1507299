// Tables of rows: the selection, the oddest, and those at each end of a component.
const LISTED_COLUMNS = 8;
const LISTED_ROWS = 10;
const compared = data.columns.filter((column) => column.takesPart);
let selected = null;
let nOddest = LISTED_ROWS;

// A mean gets three digits beyond those that the column's values share; a cell keeps its own.
function written(value, spread, column) {
  if (Number.isNaN(value)) return "missing";
  if (spread === null) return String(column.bytes === 4 ? Number(value.toPrecision(9)) : value);
  const shared = Math.ceil(Math.log10(Math.abs(value) / spread));
  return String(Number(value.toPrecision(Math.min(Math.max(shared || 0, 0) + 3, 15))));
}

function difference(column, others) {
  const [these, rest] = [selected, others].map((rows) => {
    const values = rows.map((row) => column.values[row]).filter((value) => !Number.isNaN(value));
    const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
    return { mean, n: values.length, squares: values.reduce((sum, v) => sum + (v - mean) ** 2, 0) };
  });
  const shift = these.mean - rest.mean;
  const pooled = Math.sqrt((these.squares + rest.squares) / Math.max(these.n + rest.n - 2, 1));
  // A column that is constant on both sides parts them perfectly.
  const spread = Math.max(pooled, 0.01 * Math.abs(shift) || 0, 1e-300);
  return { column, these: these.mean, rest: rest.mean, spread, gap: shift / spread || 0 };
}

function describeSelection() {
  byId("selection").hidden = !selected;
  if (!selected) return;
  const isOne = selected.length === 1;
  byId("count").textContent = `${count(selected.length)} row${isOne ? "" : "s"} selected`;
  byId("these").textContent = isOne ? "Its value" : "Mean of these";
  const named = selected.slice(0, LISTED_ROWS).map(rowName).join(", ");
  const more = selected.length > LISTED_ROWS ? `, and ${count(selected.length - LISTED_ROWS)} more` : "";
  byId("members").textContent = [named + more, ...(isOne ? rowTexts(selected[0], Infinity) : [])].join(" · ");
  const chosen = new Set(selected);
  const others = everyRow.filter((row) => row < data.nRandom && !chosen.has(row));
  const leading = (others.length ? compared : [])
    .map((column) => difference(column, others))
    .sort((a, b) => Math.abs(b.gap) - Math.abs(a.gap))
    .slice(0, isOne ? Infinity : LISTED_COLUMNS);
  byId("apart").replaceChildren(
    ...leading.map(({ column, these, rest, spread, gap }) => {
      const [line, bar] = [element("tr"), element("td")];
      const width = `${(100 * Math.abs(gap)) / Math.abs(leading[0].gap)}%`;
      bar.append(element("div", "", { width, background: gap > 0 ? ORANGE : BLUE }));
      const cells = [column.name, written(these, isOne ? null : spread, column), written(rest, spread)];
      cells.push(`${gap > 0 ? "+" : ""}${gap.toFixed(1)}`);
      line.append(...cells.map((text) => element("td", text)), bar);
      return line;
    }),
  );
}

function saveSelection() {
  // A spreadsheet would run a cell that starts like a formula.
  const guarded = (text) => (/^[=+\-@]/.test(text) && Number.isNaN(Number(text)) ? `'${text}` : text);
  const field = (text) => `"${guarded(text).replace(/"/g, '""')}"`;
  const places = data.files.length > 1 ? ["in_file", "row_in_file"] : [];
  const names = ["row", ...places, ...[...data.texts, ...data.ours].map((column) => column.fullName ?? column.name)];
  const lines = selected.map((row) => [
    data.numbers[row],
    ...(places.length ? [field(data.files[data.fileOf[row]]), data.within[row]] : []),
    ...data.texts.map((text) => field(text.cells[row])),
    ...data.ours.map((axis) => axis.values[row].toPrecision(7)),
  ]);
  const text = [names.map(field), ...lines].map((line) => `${line.join(",")}\n`).join("");
  download("rows.csv", URL.createObjectURL(new Blob([text], { type: "text/csv" })));
}

// A number is a row's, as the page names it. "id: 7" is a cell of that column.
function rowsMatching(query) {
  const having = (test, texts = data.texts) => everyRow.filter((row) => texts.some((text) => test(text.cells[row].trim())));
  const [, number, file] = query.match(/^(?:row\s+)?(\d+)(?:\s+of\s+(.+))?$/i) ?? [];
  const isIn = (row) => !file || [data.files, data.shortFiles].some((names) => names[data.fileOf[row]] === file);
  const named = everyRow.filter((row) => String(data.within[row]) === number && isIn(row));
  if (named.length) return named;
  const column = data.texts.find((text) => query.startsWith(`${text.name}:`));
  if (column) return having((cell) => cell === query.slice(column.name.length + 1).trim(), [column]);
  const exact = having((cell) => cell === query);
  // A row that the page lacks must not be mistaken for one whose text holds its digits.
  if (exact.length || number) return exact;
  return having((cell) => cell.toLowerCase().includes(query.toLowerCase()));
}

function findRows(query) {
  const rows = query ? rowsMatching(query) : [];
  select(rows);
  const isCell = (text) => text.cells.some((cell, row) => cell.trim() === query && !rows.includes(row));
  const other = /^\d+$/.test(query) && data.texts.find(isCell);
  byId("unfound").hidden = !query || rows.length > 0;
  byId("otherwise").hidden = !other;
  if (other) byId("otherwise").textContent = `That is a row's number. To find it as a value, type "${other.name}: ${query}".`;
}

function linkedLine(row, cells) {
  const line = element("tr");
  line.append(...cells.map((text) => element("td", text)));
  line.addEventListener("click", (event) => {
    select([row], event.shiftKey);
    byId("ours").scrollIntoView({ block: "nearest" });
  });
  return line;
}

function faultsOf(row) {
  const names = data.atFault[row] ?? [];
  const more = names.length > LISTED_COLUMNS ? `, and ${names.length - LISTED_COLUMNS} more` : "";
  return names.slice(0, LISTED_COLUMNS).join(", ") + more;
}

function listOddest() {
  byId("odd").hidden = !data.score;
  if (!data.score) return;
  byId("more").hidden = nOddest >= data.strangest.length;
  byId("last").hidden = nOddest < data.strangest.length || data.strangest.length === data.nRows;
  byId("last").textContent =
    `The list ends with the ${count(data.strangest.length)} most unusual rows. ngca project --outlier-score scores them all.`;
  byId("oddest").replaceChildren(
    ...data.strangest.slice(0, nOddest).map((row) => {
      const score = data.score.values[row].toFixed(1) + (isFlagged(row) ? ", flagged" : "");
      const line = linkedLine(row, [rowName(row), score, faultsOf(row), rowTexts(row).join(" · ")]);
      line.classList.toggle("warning", isFlagged(row));
      return line;
    }),
  );
}

function listEnds() {
  byId("extreme").hidden = !data.texts.length;
  const lines = data.ends.flatMap((rows, end) => {
    const axis = data.ours[Math.floor(end / 2)];
    const title = `${axis.name}, ${end % 2 ? "highest" : "lowest"}`;
    return rows.map((row, k) =>
      linkedLine(row, [k ? "" : title, axis.values[row].toFixed(1), rowName(row), rowTexts(row).join(" · ")]),
    );
  });
  byId("ends").replaceChildren(...lines);
}

listOddest();
listEnds();
if (data.threshold !== null) {
  byId("flagged").textContent =
    `Flagged, with a score above ${data.threshold.toFixed(2)}: ${count(data.nFlagged)} of ${count(data.nRows)} rows.`;
}
if (everyRow.length < data.nRows) {
  byId("sampling").textContent =
    `Of ${count(data.nRows)} rows, these are ${count(everyRow.length)}: a random sample, the strangest, and any small group whole.`;
  byId("partial").hidden = false;
  byId("partial").textContent =
    `This page holds only ${count(everyRow.length)} of the ${count(data.nRows)} rows; ngca project writes them all.`;
}
byId("compared").textContent = [
  data.isPrepared ? "These are the file's own values, before the model prepared them." : "",
  compared.length < data.nFeatures
    ? `Compared on the ${count(compared.length)} of ${count(data.nFeatures)} columns that the components explain best.`
    : "",
].join(" ");
byId("limits").textContent = [
  data.unexplored.length ? `This page has no room for the columns ${data.unexplored.join(", ")}.` : "",
  ...data.texts.filter((text) => text.longest).map((text) => `It has only the first ${count(text.longest)} characters of each ${text.name}.`),
].join(" ");
byId("more").addEventListener("click", () => {
  nOddest *= 4;
  listOddest();
});
byId("save").addEventListener("click", saveSelection);
byId("clear").addEventListener("click", () => select([]));
byId("find").addEventListener("change", ({ target }) => findRows(target.value.trim()));

