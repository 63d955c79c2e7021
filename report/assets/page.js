// What every page shares. The report's text reaches the document only through `append`, as text.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");

// Fills `node`. In `props`, "on…" is a listener, "--…" a CSS variable, and the rest attributes.
function build(node, props, children) {
  for (const [name, value] of Object.entries(props)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name.startsWith("--")) node.style.setProperty(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

const html = (tag, props = {}, ...children) => build(document.createElement(tag), props, children);

const svg = (tag, props = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), props, children);

const classes = (...names) => names.filter(Boolean).join(" ");

const button = (text, label, onclick) =>
  html("button", { type: "button", title: label, "aria-label": label, onclick }, text);

const toolbar = (...buttons) => html("div", { class: "buttons push" }, buttons);

const card = (id, heading, tools, ...content) =>
  html("section", { class: "card", id }, html("div", { class: "row" }, html("h2", {}, heading), tools), content);

// `columns` are [heading, class] pairs.
const table = (columns, rows) =>
  html("table", {},
    html("thead", {}, html("tr", {}, columns.map(([heading, kind = ""]) => html("th", { class: kind }, heading)))),
    html("tbody", {}, rows));

// A key listener that runs `actions[key]`, and leaves the browser's own shortcuts alone.
const keys = (actions) => (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(actions, event.key)) return;
  event.preventDefault();
  actions[event.key]();
};

// Scrolls `list`, and not the page, until `item` is in view.
function scrollWithin(list, item) {
  const top = list.scrollTop + item.getBoundingClientRect().top - list.getBoundingClientRect().top;
  if (top < list.scrollTop + 30 || top + 40 > list.scrollTop + list.clientHeight) list.scrollTop = top - list.clientHeight / 2;
}

function switchTheme() {
  const root = document.documentElement.dataset;
  const dark = root.theme ? root.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.theme = dark ? "light" : "dark";
}

function showHeader({ title, verdict, tone, summary = [], facts = [], advice = [] }) {
  document.title = verdict ? `${title}: ${verdict}` : title;
  main.append(html("header", {},
    html("div", { class: "row" },
      html("h1", {}, title),
      verdict && html("span", { class: `verdict ${tone}` }, verdict),
      toolbar(button("Light / dark", "Switch between light and dark", switchTheme))),
    summary.map((text) => html("p", { class: "summary" }, text)),
    html("p", { class: "row faint facts" },
      facts.map(([name, value]) => html("span", {}, name, " ", html("b", {}, value)))),
    advice.map((text) => html("p", { class: "advice" },
      text.split(/(--[a-z-]+(?: unknown)?)/).map((part, at) => (at % 2 ? html("code", {}, part) : part))))));
}
