// Drops the example clip on the page in headless Chromium: the one on the PATH, or $CHROMIUM.
// Leaves screenshot.png.

import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { server } from "./serve.js";

const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium")).find(existsSync);
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath });
await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
try {
  const page = await browser.newPage({ viewport: { width: 1060, height: 600 } });
  await page.goto(`http://127.0.0.1:${server.address().port}`);
  const drop = async (name, bytes) => {
    await page.evaluate(([name, bytes]) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
      document.dispatchEvent(new DragEvent("drop", { dataTransfer }));
    }, [name, [...bytes]]);
    await page.getByText(`${name}: `).waitFor({ timeout: 180_000 });
  };

  await drop("<b>not sound.mp3", [1, 2, 3]);
  assert(await page.locator("#play").isDisabled());

  await drop("clip.ogg", readFileSync("../clip.ogg"));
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
} finally {
  await browser.close();
  server.close();
}
