// The page of a benchmark: throughput and latency against threads, for each workload.

const CHART = { width: 560, height: 290, left: 58, right: 18, top: 14, bottom: 40 };
const DASHES = ["", "7 4", "2 3", "10 3 2 3"];
const COLOURS = 8;
const PERCENTILES = ["p50", "p99", "p99.9"];

const distinct = (values) => [...new Set(values)];

// An axis is its ticks, as [value, text], and a function from a value to a height from 0 to 1.
function throughputAxis(values) {
  const most = Math.max(...values, 1);
  const power = 10 ** Math.floor(Math.log10(most / 5));
  const step = [1, 2, 5, 10].map((digit) => digit * power).find((size) => most / size <= 5);
  const top = Math.ceil(most / step);
  const ticks = Array.from({ length: top + 1 }, (_, at) => [at * step, `${+(at * step / 1e6).toPrecision(4)}`]);
  return { ticks, height: (value) => value / (top * step) };
}

function latencyAxis(values) {
  const exponent = (value) => Math.log10(Math.max(value, 1));
  const low = Math.floor(exponent(Math.min(...values, 1e9)));
  const high = Math.max(Math.ceil(exponent(Math.max(...values, 1))), low + 1);
  const text = (power) => {
    const unit = Math.min(Math.floor(power / 3), 3);
    return `${10 ** (power - 3 * unit)} ${["ns", "µs", "ms", "s"][unit]}`;
  };
  const ticks = Array.from({ length: high - low + 1 }, (_, at) => [10 ** (low + at), text(low + at)]);
  return { ticks, height: (value) => (exponent(value) - low) / (high - low) };
}

function showBench({ header, headings, rows }) {
  showHeader(header);
  const subjects = distinct(rows.map((row) => row.subject));
  const hidden = new Set();
  let percentile = 1;
  const stroke = (subject) => {
    const index = subjects.indexOf(subject);
    return { class: `s${index % COLOURS}`, "stroke-dasharray": DASHES[Math.floor(index / COLOURS) % DASHES.length] };
  };

  function chart(all, title, figure, makeAxis, onRead) {
    const { width, height, left, right, top, bottom } = CHART;
    const counts = distinct(all.map((row) => row.threads)).sort((a, b) => a - b);
    const shown = all.filter((row) => !hidden.has(row.subject) && figure(row) !== null).sort((a, b) => a.threads - b.threads);
    const axis = makeAxis(shown.map(figure));
    const x = (threads) => left + (width - left - right) * (counts.indexOf(threads) + 0.3) / (counts.length - 0.4);
    const y = (value) => height - bottom - (height - top - bottom) * axis.height(value);
    const series = (subject) => {
      const own = shown.filter((row) => row.subject === subject);
      const { class: colour, ...dashes } = stroke(subject);
      return svg("g", { class: colour, "data-subject": subject },
        svg("polyline", { ...dashes, points: own.map((row) => `${x(row.threads)},${y(figure(row))}`).join(" ") }),
        own.map((row) => svg("circle", {
          cx: x(row.threads), cy: y(figure(row)), r: 4.5, tabindex: 0,
          onpointerenter: () => onRead(row), onfocus: () => onRead(row),
        })));
    };
    return html("div", { class: "body" }, html("h3", {}, title),
      svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": title },
        axis.ticks.map(([value, text]) => [
          svg("line", { class: "grid", x1: left, x2: width - right, y1: y(value), y2: y(value) }),
          svg("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, text)]),
        counts.map((count) => svg("text", { x: x(count), y: height - bottom + 17, "text-anchor": "middle" }, count)),
        svg("text", { x: (left + width - right) / 2, y: height - 4, "text-anchor": "middle" }, "threads"),
        distinct(shown.map((row) => row.subject)).map(series)));
  }

  function workload(name) {
    const own = rows.filter((row) => row.workload === name);
    const reading = html("div", { class: "row faint reading", "aria-live": "polite" }, "Hover over a point, or tab to it, for its figures.");
    const read = (row) => reading.replaceChildren(
      ...row.cells.slice(1).map((cell, at) => html("span", {}, at ? `${headings[at + 1]} ` : "", html("b", {}, cell))));
    return card("", name, null,
      html("div", { class: "columns" },
        chart(own, "Throughput, in millions of operations a second", (row) => row.throughput, throughputAxis, read),
        chart(own, `Latency at ${PERCENTILES[percentile]}, on a log scale`, (row) => row.latency[percentile], latencyAxis, read)),
      reading);
  }

  const charts = html("div", { class: "workloads" });
  const dim = (subject) => charts.querySelectorAll("[data-subject]")
    .forEach((series) => series.classList.toggle("dimmed", subject !== null && series.dataset.subject !== subject));
  const toggles = subjects.map((subject) => html("button", {
    type: "button", onpointerenter: () => dim(hidden.has(subject) ? null : subject), onpointerleave: () => dim(null),
    onclick() {
      if (!hidden.delete(subject)) hidden.add(subject);
      draw();
    },
  }, svg("svg", stroke(subject), svg("line", { x1: 0, x2: 22, y1: 4, y2: 4 })), subject));
  const pickers = PERCENTILES.map((name, index) => button(name, `Latency at ${name}`, () => {
    percentile = index;
    draw();
  }));

  function draw() {
    toggles.forEach((toggle, at) => toggle.setAttribute("aria-pressed", !hidden.has(subjects[at])));
    pickers.forEach((picker, at) => picker.setAttribute("aria-pressed", at === percentile));
    charts.replaceChildren(...distinct(rows.map((row) => row.workload)).map(workload));
  }

  const kind = (column) => (column < 2 ? "" : "figure");
  main.append(
    html("div", { class: "row" }, html("div", { class: "buttons key" }, toggles), toolbar(pickers)),
    charts,
    card("figures", "Figures", null, html("div", { class: "list figures" }, table(
      headings.map((heading, column) => [heading, kind(column)]),
      rows.map((row) => html("tr", {}, row.cells.map((cell, column) => html("td", { class: kind(column) }, cell))))))));
  draw();
}

showBench(data);
