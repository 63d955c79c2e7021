// The HTML reports, used as a person would use them. Run by .ci/browser.
"use strict";

const assert = require("node:assert/strict");
const { test } = require("node:test");
const { history, shoot, visit } = require("./driver.js");

const text = (page, selector) => page.locator(selector).first().innerText();
const count = (page, selector) => page.locator(selector).count();
const box = (page, selector) => page.locator(selector).first().boundingBox();
const selected = (page) => page.locator(".op.selected").getAttribute("id");

async function assertInView(page, selector) {
  const [bar, view] = [await box(page, selector), await box(page, ".timeline")];
  assert.ok(bar.x >= view.x + 100 && bar.x + bar.width <= view.x + view.width, `${selector} is out of view`);
  assert.ok(bar.y >= view.y && bar.y + bar.height <= view.y + view.height, `${selector} is out of view`);
}

// Four threads that always overlap: operation n takes effect at time 10n. In each eight operations,
// four values go in and come out.
function queue(length) {
  const operations = Array.from({ length }, (_, n) => ({
    thread: n % 4, call: 10 * n + 20 - (n * 7) % 15, return: 10 * n + 22 + (n * 11) % 15,
    ...(n % 8 < 4 ? { op: "enqueue", arg: (n >> 3) * 4 + (n % 8) } : { op: "dequeue", result: (n >> 3) * 4 + (n % 4) }),
  }));
  return [{ linpoint: 1, model: "queue" }, ...operations];
}

// The same, with the first and last dequeues of the eight operations from `at` swapped.
function brokenQueue(length, at) {
  const lines = queue(length);
  const [first, last] = [lines[at + 5], lines[at + 8]];
  [first.result, last.result] = [last.result, first.result];
  return lines;
}

test("a violation opens at its counterexample, and answers to the mouse", () =>
  visit(["check", history("queue.jsonl", brokenQueue(400, 200))], 1, async (page) => {
    assert.equal(await page.title(), "queue.jsonl: not linearizable");
    await assertInView(page, ".op.culprit");
    assert.equal(await text(page, ".details .call"), await text(page, ".op.culprit"));
    await shoot(page, "violation");

    await page.hover("#op-203");
    assert.match(await text(page, ".details"), /enqueue\(103\)[^]*line\s+205/);
    await page.mouse.move(0, 0);
    assert.match(await text(page, ".details .call"), /^dequeue/);
    await page.click("#op-203");
    assert.equal(await selected(page), "op-203");
    const row = page.locator("#evidence tr[data-choice]").first();
    await row.click();
    assert.equal(await selected(page), `op-${await row.getAttribute("data-choice")}`);
  }));

test("the timeline pans and zooms, and finds the failure again", () =>
  visit(["check", history("queue.jsonl", brokenQueue(400, 200))], 1, async (page) => {
    const [start, chosen] = [await box(page, ".op.culprit"), await selected(page)];
    const other = await box(page, "#op-203");
    await page.mouse.move(other.x + 20, other.y + 10);
    await page.mouse.down();
    await page.mouse.move(other.x - 130, other.y + 10, { steps: 3 });
    await page.mouse.up();
    assert.equal(Math.round((await box(page, ".op.culprit")).x - start.x), -150);
    assert.equal(await selected(page), chosen, "a drag is no click");

    await page.getByRole("button", { name: "Zoom in" }).click();
    const zoomed = (await box(page, ".op.culprit")).width;
    assert.ok(zoomed > 1.4 * start.width);
    await page.hover(".timeline");
    await page.keyboard.down("Control");
    await page.mouse.wheel(0, 300);
    await page.keyboard.up("Control");
    await page.waitForFunction((width) => document.querySelector(".op.culprit").offsetWidth < 0.6 * width, zoomed);

    await page.getByRole("button", { name: "Zoom out to everything" }).click();
    await assertInView(page, "#op-0");
    await assertInView(page, "#op-399");
    await page.getByRole("button", { name: "Go to the failure" }).click();
    assert.deepEqual(await box(page, ".op.culprit"), start);
  }));

test("a counterexample whose parts are far apart opens alone, and can be put in context", () => {
  const put = (_, n) => ({ thread: n % 30, op: "put", key: n || "x", arg: 1, call: 2 * n, return: 2 * n + 1 });
  const lines = Array.from({ length: 300 }, put);
  lines.push({ thread: 29, op: "get", key: "x", result: null, call: 600, return: 601 });
  return visit(["check", "--model", "kv", history("far.jsonl", lines)], 1, async (page) => {
    assert.equal(await count(page, ".op"), 2);
    await assertInView(page, "#op-0");
    await page.getByRole("button", { name: "In context" }).click();
    assert.equal(await count(page, ".op"), 301);
    await assertInView(page, ".op.culprit");
    await page.click("#evidence tr[data-choice='0']");
    await assertInView(page, "#op-0");
  });
});

test("the keyboard walks the operations and the witness, with the state after each", () =>
  visit(["check", history("valid.jsonl", queue(40))], 0, async (page) => {
    assert.equal(await count(page, ".plot .point"), 40);
    await shoot(page, "valid");
    await page.focus(".timeline");
    const after = async (key) => {
      await page.keyboard.press(key);
      return selected(page);
    };
    assert.equal(await after("Home"), "op-0");
    assert.equal(await after("ArrowDown"), "op-1");
    assert.equal(await after("ArrowLeft"), "op-0");
    assert.match(await text(page, ".details"), /state after\s+\[0\]/);
    assert.equal(await after("n"), "op-1");
    assert.match(await text(page, ".details"), /state after\s+\[0, ?1\]/);
    await assertInView(page, `#${await after("End")}`);
  }));

test("a Jepsen history shows pending calls open-ended, nemesis events and the nil hint", () =>
  visit(["check", "--model", "register", history("jepsen.edn", [
    "{:process 0 :type :invoke :f :write :value 1}",
    "{:process 0 :type :ok :f :write :value 1}",
    "{:process :nemesis :type :info :f :start :value \"cut off n1\"}",
    "{:process 1 :type :invoke :f :write :value 2}",
    "{:process 1 :type :info :f :write :value 2 :error :timeout}",
    "{:process 2 :type :invoke :f :read :value nil}",
    "{:process 2 :type :ok :f :read :value nil}",
  ])], 1, async (page) => {
    await shoot(page, "jepsen");
    assert.match(await text(page, ".advice"), /--nil-reads.*--init/);
    const [pending, last] = [await box(page, ".op.open"), await box(page, ".op.culprit")];
    assert.ok(pending.x + pending.width > last.x + last.width);
    await page.click(".op.open");
    assert.match(await text(page, ".details"), /pending[^]*timeout/);
    await page.focus(".event button");
    assert.match(await text(page, ".details"), /cut off n1[^]*line\s+3/);
  }, { colorScheme: "dark" }));

test("markup and escapes in a history stay text", () => {
  const markup = "</script><img src=x onerror=alert(1)>";
  const value = `${markup}\u001b[2J\u202e`;
  return visit(["check", history("<b>&.jsonl", [
    { linpoint: 1, model: "register", [markup]: value },
    { thread: markup, op: "write", arg: value, call: 1, return: 2, [markup]: value },
    { thread: "{{script}}", op: "read", result: "<!--<script>", call: 3, return: 4 },
  ])], 1, async (page) => {
    await page.click("#op-0");
    assert.equal(await text(page, "h1"), "<b>&.jsonl");
    assert.ok((await text(page, ".details .call")).includes(markup));
    assert.ok((await text(page, ".details dl")).includes(markup));
    assert.doesNotMatch(await text(page, "main"), /[\u001b\u202e]/);
    assert.equal(await count(page, "img, h1 b, main script"), 0);
    await shoot(page, "markup");
  });
});

test("a long history shows a window around its failure, and says so", () =>
  visit(["check", history("long.jsonl", brokenQueue(200_000, 150_000))], 1, async (page) => {
    assert.match(await text(page, "header"), /shows 1,200 of 200,000 operations/);
    await assertInView(page, ".op.culprit");
    const opened = await page.evaluate(() => performance.getEntriesByType("navigation")[0].loadEventEnd);
    console.log(`the page of 200,000 operations opened in ${Math.round(opened)} ms`);
  }));

test("the page follows the system's theme, and the button overrides it", () =>
  visit(["check", history("queue.jsonl", brokenQueue(16, 8))], 1, async (page) => {
    const brightness = () => page.evaluate(() => Number(getComputedStyle(document.body).backgroundColor.match(/\d+/)));
    assert.ok(await brightness() < 50);
    await page.getByRole("button", { name: "Switch between light and dark" }).click();
    assert.ok(await brightness() > 200);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "it fits a phone");
    await shoot(page, "phone");
  }, { colorScheme: "dark", viewport: { width: 400, height: 800 } }));

test("explore opens at the CAS that ABA fooled, and steps through the interleaving", () =>
  visit(["explore", "aba-stack", "--seed", "1"], 1, async (page) => {
    assert.match(await text(page, "#trace .advice"), /^ABA on head/);
    assert.match(await text(page, "#trace tr.selected"), /CAS head.*ABA![^]*aba_stack\.rs:\d+/);
    await shoot(page, "explore");
    await page.getByRole("button", { name: "First step" }).click();
    assert.match(await text(page, "#position"), /^step 1 of/);
    assert.equal(await text(page, ".memory dl"), "");
    await page.getByRole("button", { name: "Next step" }).click();
    await page.keyboard.press("ArrowDown");
    assert.match(await text(page, "#position"), /^step 3 of/);
    await page.locator("#trace tr.named").first().click();
    assert.match(await text(page, ".memory dl"), /head\s+node \d/);
    assert.match(await text(page, ".op.selected"), /^pop/);
  }));

test("a deadlock shows its pending operations", () =>
  visit(["explore", "philosophers-left-first", "--seed", "1"], 1, async (page) => {
    assert.equal(await text(page, ".verdict"), "stuck");
    assert.ok(await count(page, ".op.open") >= 2);
    await shoot(page, "stuck");
  }, { colorScheme: "dark" }));

test("stress shows its last round and its seed", () =>
  visit(["stress", "ms-queue", "--ops", "2000", "--seed", "7"], 0, async (page) => {
    assert.equal(await text(page, ".verdict"), "linearizable");
    assert.match(await text(page, ".facts"), /seed 7/);
    assert.ok(await count(page, ".plot .point") > 0);
    await shoot(page, "stress");
  }));

test("bench plots throughput and latency against threads", () =>
  visit(["bench", "ms-queue", "segment-queue", "--threads", "1,2,4", "--duration", "20ms"], 0, async (page) => {
    const points = "[data-subject='ms-queue'] circle";
    assert.equal(await page.locator(".chart").first().locator(points).count(), 3);
    await shoot(page, "bench");
    await page.locator(points).first().focus();
    assert.match(await text(page, ".reading"), /ms-queue[^]*threads 1[^]*Mops\/s \d/);
    await page.getByRole("button", { name: "Latency at p50" }).click();
    assert.match(await text(page, ".workloads"), /Latency at p50/);
    await page.getByRole("button", { name: "ms-queue", exact: true }).click();
    assert.equal(await count(page, points), 0);
  }));
