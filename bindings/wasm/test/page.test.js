// Uses the page in headless Chromium, on loopback. Leaves screenshot.png.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { chromium } from "playwright-core";
import { drop, withPage } from "../../../examples/web/browser.js";
import { CLIP, assertWithin2Ms, ictus } from "./support.js";

const DETAIL_SECONDS = 12;

test("a song is tracked, played, corrected and downloaded", () =>
  withPage(chromium, "dist", async (page) => {
    const home = new URL(page.url()).origin;
    const requests = [];
    page.context().on("request", (request) => requests.push(request));
    const settled = () => page.getByText("clip.ogg: ").waitFor();
    const downloaded = async () => {
      await page.selectOption("#format", "json");
      const [download] = await Promise.all([page.waitForEvent("download"), page.click("#download")]);
      assert.equal(download.suggestedFilename(), "clip.json");
      return JSON.parse(readFileSync(await download.path()));
    };

    await drop(page, "<b>not sound.mp3", [1, 2, 3]);
    assert.match(await page.textContent("#status"), /not audio/);
    assert(await page.isHidden("#result"));

    // Only the browser decodes Opus.
    const expected = JSON.parse(ictus(["track", CLIP, "--format", "json"]));
    await drop(page, "clip.opus", execFileSync("ffmpeg", ["-v", "error", "-i", CLIP, "-f", "opus", "-"]));
    assert(Math.abs((await page.inputValue("#bpm")) - expected.bpm) < 0.5);

    await drop(page, "clip.ogg", readFileSync(CLIP));
    assertWithin2Ms((await downloaded()).beats, expected.beats);
    assert.equal(await page.locator("#sections tr").count(), expected.sections.length);

    await page.click("#halve");
    assert(Math.abs((await downloaded()).bpm / expected.bpm - 0.5) < 0.01);
    await page.click("#reset");
    assertWithin2Ms((await downloaded()).beats, expected.beats);

    const second = expected.beats.find((time, index) => time > 3 && expected.positions[index] === 2);
    const { width } = await page.locator("#detail").boundingBox();
    await page.click("#detail", { position: { x: (second / DETAIL_SECONDS) * width + 2, y: 80 } });
    assert((await downloaded()).downbeats.some((time) => Math.abs(time - second) < 0.03));

    await settled();
    await page.locator("#player").evaluate((player) => player.play());
    await page.waitForFunction(() => document.getElementById("player").currentTime > 1);
    await page.screenshot({ path: "screenshot.png", fullPage: true });

    assert(requests.length > 0);
    assert(requests.every((request) => request.method() === "GET" && new URL(request.url()).origin === home));
  }));
