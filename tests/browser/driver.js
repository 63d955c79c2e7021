// Has the linpoint binary write a page, and opens it from its file in headless Chromium.
"use strict";

const assert = require("node:assert/strict");
const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { after, before } = require("node:test");
const { pathToFileURL } = require("node:url");
const { chromium } = require("playwright-core");

const folder = fs.mkdtempSync(path.join(os.tmpdir(), "linpoint-pages-"));
let browser;

before(async () => {
  browser = await chromium.launch({
    executablePath: process.env.CHROMIUM,
    // Chromium refuses to start as root with its sandbox, and should keep it for everybody else.
    chromiumSandbox: process.getuid?.() !== 0,
    args: [
      "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
      "--disable-component-update", "--disable-sync",
    ],
  });
});

after(async () => {
  await browser?.close();
  fs.rmSync(folder, { recursive: true });
});

// Writes a history, given as lines of text or as objects for the native format, and returns its name.
function history(name, lines) {
  const text = lines.map((line) => (typeof line === "string" ? line : JSON.stringify(line))).join("\n");
  fs.writeFileSync(path.join(folder, name), `${text}\n`);
  return name;
}

// Runs `linpoint ARGS --report`, expects `status`, and gives the page to `use`. The page must be
// small, load nothing, open no dialog and log no error.
async function visit(args, status, use, options = {}) {
  const file = path.join(folder, "report.html");
  fs.rmSync(file, { force: true });
  const run = spawnSync(process.env.LINPOINT, [...args, "--report", file], { cwd: folder, encoding: "utf8", timeout: 120_000 });
  assert.equal(run.status, status, run.stdout + run.stderr);
  assert.ok(fs.statSync(file).size < 2_000_000);

  const page = await browser.newPage({ viewport: { width: 1180, height: 760 }, offline: true, ...options });
  const url = pathToFileURL(file).href;
  const faults = [];
  page.on("console", (message) => faults.push(`console: ${message.text()}`));
  page.on("pageerror", (error) => faults.push(`error: ${error.stack}`));
  page.on("request", (request) => request.url() === url || faults.push(`request: ${request.url()}`));
  page.on("dialog", (dialog) => {
    faults.push(`dialog: ${dialog.message()}`);
    return dialog.dismiss();
  });
  try {
    await page.goto(url);
    assert.deepEqual(faults, []);
    await use(page);
    assert.deepEqual(faults, []);
  } finally {
    await page.close();
  }
}

const shoot = (page, name) => page.screenshot({ path: path.join(process.env.SHOTS, `${name}.png`), fullPage: true });

module.exports = { history, shoot, visit };
