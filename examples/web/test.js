// Drops the example clip on the page in headless Chromium. Leaves screenshot.png.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { chromium } from "playwright-core";
import { drop, withPage } from "./browser.js";

await withPage(chromium, ".", async (page) => {
  await drop(page, "<b>not sound.mp3", [1, 2, 3]);
  assert(await page.locator("#play").isDisabled());

  await drop(page, "clip.ogg", readFileSync("../clip.ogg"));
  const found = await page.evaluate(async () => (await import("./page.js")).song?.beats);
  assert(found, await page.textContent("#status"));
  const labels = readFileSync("../clip.beats", "utf8").trim().split("\n").map((line) => line.split("\t").map(Number));
  const hits = labels.filter(([time, position]) => found.some((beat) => Math.abs(beat.time - time) < 0.07 && beat.downbeat === (position === 1)));
  assert(hits.length > 0.9 * Math.max(labels.length, found.length), `${hits.length} of ${labels.length} beats`);

  await page.evaluate(() => {
    window.clicks = 0;
    OscillatorNode.prototype.start = new Proxy(OscillatorNode.prototype.start, { apply: (...call) => (window.clicks++, Reflect.apply(...call)) });
  });
  await page.click("#play");
  await page.waitForFunction((count) => window.clicks === count, found.length);
  await page.screenshot({ path: "screenshot.png" });
  console.log(`${hits.length} of ${labels.length} beats found, drawn and played`);
});
