// The page of a history: the timeline, the details of one operation, the reasons, the interleaving.

function showHistory({ header, timeline: drawing, alone, evidence, reasons, trace: steps }) {
  showHeader(header);
  const trace = steps && createTrace(steps, (number) => timeline?.select(number));
  const failed = header.tone === "bad";
  const details = html("div", { class: "body details", "aria-live": "polite" });
  const place = html("div");
  const choices = new Map();
  let selected = null;

  const pairs = (list) => html("dl", {}, list.map(([name, value]) => [html("dt", {}, name), html("dd", { class: "mono" }, value)]));
  const show = (thing) => details.replaceChildren(html("p", { class: "call" }, thing.text), pairs(thing.details));
  function onSelect(op) {
    choices.get(selected?.number)?.classList.remove("selected");
    selected = op;
    show(op);
    const row = choices.get(op.number);
    if (!row) return;
    row.classList.add("selected");
    scrollWithin(row.closest(".list"), row);
  }

  // A failure can be seen among its neighbours, or alone, where nothing keeps its parts apart.
  let timeline = null;
  function draw(which) {
    const choice = (text, target) => build(button(text, text, () => {
      draw(target);
      timeline.element.querySelector("[aria-pressed=true]").focus();
    }), { "aria-pressed": which === target }, []);
    const tools = alone && html("div", { class: "buttons" }, choice("In context", drawing), choice(`${evidence} alone`, alone));
    const next = createTimeline(which, { failed, tools, onSelect, onShow: (thing) => show(thing ?? selected) });
    (timeline?.element ?? place).replaceWith(next.element);
    timeline = next;
    return timeline.home();
  }

  // A table of operations, without the columns that would be empty.
  function choose(operations, columns) {
    columns = columns.filter(([, , cell]) => operations.some((op) => cell(op)));
    const row = (op) => html("tr",
      { class: classes(op.culprit && "culprit"), "data-choice": op.number, onclick: () => timeline.select(op.number) },
      columns.map(([, kind, cell]) => html("td", { class: kind }, cell(op))));
    operations.forEach((op) => choices.set(op.number, row(op)));
    return operations.length > 0 && html("div", { class: "list" }, table(columns, [...choices.values()]));
  }

  const columns = [
    ["op", "figure", (op) => `#${op.number}`], ["line", "figure", (op) => op.line],
    ["thread", "figure", (op) => op.thread], ["operation", "", (op) => op.label],
  ];
  const byNumber = new Map(drawing.operations.map((op) => [op.number, op]));
  const list = failed
    ? choose(drawing.operations.filter((op) => op.involved), columns)
    : choose(drawing.order.map((number) => byNumber.get(number)), [...columns, ["state after", "", (op) => op.state]]);
  const why = reasons.length > 0 && html("div", { class: "body" },
    reasons.map(({ heading, lines }) => html("div", {}, html("h3", {}, heading), lines.map((line) => html("p", { class: "mono" }, line)))));

  if (drawing.operations.length > 0) {
    build(main, {}, [
      place,
      trace?.element,
      html("div", { class: "columns" },
        (list || why) && card("evidence", evidence, null, list, why),
        card("details", "Details", html("span", { class: "faint push" }, "Hover over an operation, or select one"), details)),
    ]);
    if (!draw(drawing) && alone && !trace) draw(alone);
  } else {
    build(main, {}, [html("p", { class: "faint" }, "The history has no operations."), trace?.element]);
  }
  trace?.home();
}

showHistory(data);
