// The separated sources in time. A long stretch is drawn as its envelope, which a zoom refines.
const MOST_SAMPLES = 4000;
const ENVELOPE_RUNS = 1200;
let shownSources = data.traces;
let shownRows = null; // the first and the last, after a zoom

function unpacked(text) {
  return Float32Array.from(new Int16Array(bytes(text).buffer), (value) => (value === -data.fullScale ? NaN : value / data.fullScale));
}

function course(source, place) {
  const n = source.lows.length;
  const [from, to] = shownRows && n > MOST_SAMPLES ? shownRows.map((row) => (row - 1) / data.stride) : [0, n];
  const [first, end] = [Math.max(Math.floor(from), 0), Math.min(Math.ceil(to) + 1, n)];
  const step = end - first > MOST_SAMPLES ? Math.ceil((end - first) / ENVELOPE_RUNS) : 1;
  const [x, y] = [[], []];
  for (let run = first; run < end; run += step) {
    const [lows, highs] = [source.lows, source.highs].map((values) => values.subarray(run, run + step).filter(Number.isFinite));
    const ends = step * data.stride > 1 ? [Math.min(...lows), Math.max(...highs)] : [lows[0]];
    for (const value of ends) {
      x.push(1 + run * data.stride);
      y.push(Number.isFinite(value) ? value - place : null);
    }
  }
  const line = { width: 1, color: source.isRemoved ? GREY : INK, simplify: false };
  return { type: "scatter", mode: "lines", name: source.name, hoverinfo: "x+name", line, x, y };
}

function drawTraces() {
  const ticks = { tickvals: shownSources.map((_, place) => -place), ticktext: shownSources.map((source) => source.name) };
  const range = [...(shownRows ?? [1, data.traces[0].lows.length * data.stride])];
  Plotly.react("traces", shownSources.map(course), {
    xaxis: { title: { text: "row" }, range, exponentformat: "none" }, showlegend: false, font: FONT,
    yaxis: { ...ticks, range: [0.4 - shownSources.length, 0.6], fixedrange: true, zeroline: false, automargin: true },
    margin: { l: 55, r: 10, t: 25, b: 45 }, width: byId("traces").clientWidth,
    height: 90 + (shownSources.length > 8 ? 28 : 55) * shownSources.length,
  }, { ...CONFIG, doubleClick: "autosize" });
}

// The sources that a list such as "1, 3-5" or "ngc1 ngc3" names, or null if it is no such list.
function namedSources(text) {
  const items = text.replace(/\s*[-–]\s*/g, "-").split(/[\s,;]+/).filter(Boolean);
  const spans = items.map((item) => item.match(/^(?:ngc)?(\d+)(?:-(?:ngc)?(\d+))?$/i)).map((m) => m && [Number(m[1]), Number(m[2] ?? m[1])]);
  if (!spans.every((span) => span && 1 <= span[0] && span[0] <= span[1] && span[1] <= data.traces.length)) return null;
  return data.traces.filter((_, k) => !spans.length || spans.some(([first, last]) => first <= k + 1 && k + 1 <= last));
}

if (data.traces.length) {
  for (const source of data.traces) {
    source.lows = unpacked(source.lows);
    source.highs = source.highs ? unpacked(source.highs) : source.lows;
  }
  drawTraces();
  byId("coarse").hidden = data.stride === 1;
  byId("coarse").textContent = `The page holds the lowest and the highest value of every ${count(data.stride)} rows.`;
  byId("wrong").textContent = `Give numbers from 1 to ${data.traces.length}, such as 1,3 or 1-2.`;
  byId("sources").addEventListener("change", ({ target }) => {
    const named = namedSources(target.value);
    byId("wrong").hidden = named !== null;
    shownSources = named ?? shownSources;
    drawTraces();
  });
  byId("traces").on("plotly_relayout", (changes) => {
    shownRows = changes["xaxis.autorange"] ? null : [...byId("traces").layout.xaxis.range];
    drawTraces();
  });
  byId("traces").on("plotly_afterplot", prepareToPrint);
  prepareToPrint();
  window.addEventListener("resize", () => matchMedia("print").matches || drawTraces());
}
