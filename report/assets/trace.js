// The interleaving: a column for each thread, to step through.

// Returns the card, and a function that opens it at its most telling step. `onStep` gets the number
// of the operation that a step belongs to.
function createTrace({ threads, setup, drain, rows, findings }, onStep) {
  const steps = rows.filter((row) => !row.gap);
  let current = 0;

  const wide = (text) => html("tr", {}, html("td", { class: "gap", colspan: threads.length + 2 }, text));
  const line = (step) => step.row = html("tr",
    { class: classes(step.role && "named"), "data-choice": step.number, onclick: () => go(steps.indexOf(step)) },
    html("td", { class: "figure faint" }, step.number),
    threads.slice(0, step.thread).map(() => html("td", { class: "thread" })),
    // A row has one step, which may run on into the empty columns to its right.
    html("td", { class: `thread ${step.kind}`, colspan: threads.length - step.thread },
      step.text, step.role && html("span", { class: "role" }, step.role)),
    html("td", { class: "thread faint source", title: [step.path, step.function].filter(Boolean).join(" in ") },
      step.source, step.code && html("div", { class: "code" }, step.code)));
  const list = html("div", { class: "list", tabindex: 0, "aria-label": "Steps" },
    table([["step", "figure"], ...threads.map((name) => [name, "thread"]), ["source", "source"]], [
      setup && wide(setup),
      rows.map((row) => (row.gap ? wide(row.gap) : line(row))),
      drain && wide(drain),
    ]));
  const position = html("span", { class: "faint", id: "position", "aria-live": "polite" });
  const memory = html("dl", { class: "mono" });

  function go(index, follow = true) {
    const step = steps[index];
    if (!step) return;
    current = index;
    steps.forEach(({ row }, at) => {
      row.classList.toggle("selected", at === index);
      row.classList.toggle("later", at > index);
    });
    position.textContent = `step ${step.number} of ${steps.at(-1).number}`;
    // What was stored during the steps that are left out is not known.
    const lost = rows.slice(0, rows.indexOf(step)).findLastIndex((row) => row.hidesWrites);
    const known = new Map(rows.slice(lost + 1, rows.indexOf(step) + 1).map((row) => row.leaves).filter(Boolean));
    memory.replaceChildren(...[...known].sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }))
      .flatMap(([name, value]) => {
        const props = { class: classes(name === step.leaves?.[0] && "touched") };
        return [html("dt", props, name), html("dd", props, value)];
      }));
    scrollWithin(list, step.row);
    if (follow && step.operation !== null) onStep(step.operation);
  }

  const [first, back, forward, last] = [() => 0, () => current - 1, () => current + 1, () => steps.length - 1]
    .map((where) => () => go(where()));
  const element = card("trace", "Interleaving",
    [position, toolbar(
      button("First", "First step", first), button("Back", "Previous step", back),
      button("Next", "Next step", forward), button("Last", "Last step", last))],
    findings.length > 0 && html("div", { class: "body" }, findings.map((text) => html("p", { class: "advice" }, text))),
    html("div", { class: "trace" }, list, html("div", { class: "body memory" }, html("h3", {}, "Memory after this step"), memory)));
  element.addEventListener("keydown", keys({
    ArrowDown: forward, ArrowRight: forward, ArrowUp: back, ArrowLeft: back, Home: first, End: last,
  }));
  const named = steps.findLastIndex((step) => step.role);
  return { element, home: () => go(named < 0 ? steps.length - 1 : named, false) };
}
