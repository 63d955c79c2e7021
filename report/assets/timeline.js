// The timeline: a lane for each thread, a bar for each operation, and the witness's points.

// Pixels for each position at the natural zoom, where a position holds one character of a label.
const NATURAL_UNIT = 7.4;
// The pixels of the viewport that the lanes' headings and the margins take.
const [LEFT, RIGHT] = [128, 18];

// Returns the card, and the means to steer it. `onShow` gets what is hovered over, or null, and
// `onSelect` each operation that is chosen.
function createTimeline({ lanes, width, operations, events, order }, { failed, tools, onShow, onSelect }) {
  let unit = NATURAL_UNIT;
  let selected = null;
  const byNumber = new Map(operations.map((op) => [op.number, op]));
  const ordered = order.map((number) => byNumber.get(number));
  const involved = operations.filter((op) => op.involved);
  const hover = (thing) => ({ onpointerenter: () => onShow(thing), onpointerleave: () => onShow(null) });

  for (const op of operations) {
    op.bar = html("div", {
      id: `op-${op.number}`, role: "option", title: op.text, "aria-selected": false,
      class: classes("op", op.open && "open", op.involved && "involved", op.culprit && "culprit"),
      "--x": op.start, "--w": op.end - op.start, "--row": op.lane,
      onclick: () => select(op, false), ...hover(op),
    }, html("span", {}, op.label));
  }
  for (const op of ordered) op.dot = html("div", { class: "point", "--x": op.point, "--row": op.lane });

  const rows = events.length ? ["events", ...lanes] : lanes;
  const plot = html("div", { class: "plot", "--above": rows.length - lanes.length },
    events.map((event) => html("div", { class: "event", "--x": event.at },
      html("button", { type: "button", onfocus: () => onShow(event), onblur: () => onShow(null), ...hover(event) }, event.text))),
    svg("svg", { viewBox: `0 0 ${width || 1} ${lanes.length || 1}`, preserveAspectRatio: "none" },
      svg("polyline", { points: ordered.map((op) => `${op.point},${op.lane + 31 / 40}`).join(" ") })),
    operations.map((op) => op.bar),
    ordered.map((op) => op.dot));
  const sheet = html("div", { class: classes("sheet", failed && "failed"), "--width": width, "--unit": `${unit}px` },
    rows.map((name) => html("div", { class: "lane" }, html("span", { title: name }, name))), plot);
  const view = html("div", { class: "timeline", tabindex: 0, role: "listbox", "aria-label": "Operations" }, sheet);
  const room = () => Math.max(view.clientWidth - LEFT - RIGHT, 50);

  // Zooms, keeping still whatever is `pivot` pixels into the plot's visible part.
  function zoomTo(wanted, pivot = room() / 2) {
    const position = (view.scrollLeft + pivot) / unit;
    unit = Math.min(Math.max(wanted, Math.min(room() / (width || 1), NATURAL_UNIT)), 8 * NATURAL_UNIT);
    sheet.style.setProperty("--unit", `${unit}px`);
    view.scrollLeft = position * unit - pivot;
  }

  // The part of a bar that has to be in view: an open one has no end worth seeing.
  const extent = (op) => [op.start, op.open ? Math.min(op.end, op.start + op.label.length + 8) : op.end];

  function reveal(op) {
    const [left, right] = extent(op).map((position) => position * unit);
    if (left < view.scrollLeft || right > view.scrollLeft + room()) {
      view.scrollLeft = right - left < room() ? (left + right - room()) / 2 : right - room() / 2;
    }
    scrollWithin(view, op.bar);
  }

  function select(op, scroll = true) {
    if (!op) return;
    for (const [each, on] of [[selected, false], [op, true]]) {
      each?.bar.classList.toggle("selected", on);
      each?.bar.setAttribute("aria-selected", on);
      each?.dot?.classList.toggle("selected", on);
    }
    selected = op;
    view.setAttribute("aria-activedescendant", op.bar.id);
    if (scroll) reveal(op);
    onSelect(op);
  }

  // Frames the failure if its labels stay legible, and otherwise goes to the culprit. Tells whether
  // all of the failure is in view.
  function home() {
    const framed = involved.length ? involved : operations;
    const left = Math.min(...framed.map((op) => extent(op)[0]));
    const right = Math.max(...framed.map((op) => extent(op)[1]));
    const [whole, fitting] = [room() / width, room() / (right - left)];
    if (whole >= NATURAL_UNIT) zoomTo(Math.min(whole, 3 * NATURAL_UNIT));
    else zoomTo(fitting < 0.9 * NATURAL_UNIT ? NATURAL_UNIT : Math.min(fitting, NATURAL_UNIT));
    view.scrollLeft = involved.length ? ((left + right) * unit - room()) / 2 : 0;
    select(operations.find((op) => op.culprit) ?? involved[0] ?? ordered[0] ?? operations[0]);
    const frame = view.getBoundingClientRect();
    return involved.map((op) => op.bar.getBoundingClientRect()).every((bar) =>
      bar.top >= frame.top && bar.bottom <= frame.bottom && bar.left > frame.left + LEFT - 16 && bar.left < frame.right - 60);
  }

  const along = (list, by) => () => select(list[list.indexOf(selected) + by] ?? (list.includes(selected) ? null : list[0]));
  const across = (by) => () => {
    const distance = (op) => Math.max(op.start - selected.start, selected.start - op.end, 0);
    const lane = operations.filter((op) => op.lane === selected.lane + by);
    select(lane.sort((a, b) => distance(a) - distance(b))[0]);
  };
  const [zoomIn, zoomOut, zoomAll] = [1.5, 1 / 1.5, 0].map((factor) => () => zoomTo(unit * factor));
  view.addEventListener("keydown", keys({
    ArrowRight: along(operations, 1), ArrowLeft: along(operations, -1), ArrowDown: across(1), ArrowUp: across(-1),
    Home: () => select(operations[0]), End: () => select(operations.at(-1)),
    n: along(ordered, 1), p: along(ordered, -1), f: home, "+": zoomIn, "=": zoomIn, "-": zoomOut, 0: zoomAll,
  }));
  view.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomTo(unit * 2 ** (-event.deltaY / 300), event.clientX - view.getBoundingClientRect().left - LEFT);
  }, { passive: false });
  panByDragging(view);

  const key = (kind, text) => html("span", {}, html("i", { class: `swatch ${kind}` }), text);
  const element = card("timeline", "Timeline",
    [tools, toolbar(
      button("−", "Zoom out", zoomOut), button("+", "Zoom in", zoomIn), button("All", "Zoom out to everything", zoomAll),
      button(failed ? "Failure" : "Start", failed ? "Go to the failure" : "Go to the start", home))],
    view,
    html("div", { class: "row faint legend" },
      involved.some((op) => op.culprit) && key("culprit", "where it fails"),
      involved.some((op) => !op.culprit) && key("involved", "involved"),
      operations.some((op) => op.open) && key("open", "pending"),
      ordered.length > 0 && key("point", failed ? "legal order so far" : "takes effect"),
      html("span", { class: "push" },
        `The axis is order, not time. Drag to pan, Ctrl+wheel to zoom. Keys: arrows, + −${ordered.length ? ", n p for the order" : ""}.`)));
  return { element, home, select: (number) => select(byNumber.get(number)) };
}

function panByDragging(view) {
  view.addEventListener("pointerdown", (down) => {
    // Touch and the scroll bars pan by themselves.
    if (down.pointerType !== "mouse" || down.button !== 0 || down.target === view) return;
    const [left, top] = [view.scrollLeft, view.scrollTop];
    const drag = new AbortController();
    addEventListener("pointermove", (move) => {
      const [dx, dy] = [move.clientX - down.clientX, move.clientY - down.clientY];
      if (Math.hypot(dx, dy) < 4 && !view.hasPointerCapture(down.pointerId)) return;
      view.setPointerCapture(down.pointerId);
      view.classList.add("dragging");
      view.scrollTo(left - dx, top - dy);
    }, { signal: drag.signal });
    addEventListener("pointerup", () => {
      view.classList.remove("dragging");
      drag.abort();
    }, { signal: drag.signal });
  });
}
