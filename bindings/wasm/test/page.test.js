// Uses the page as a new user would, in headless browsers. Leaves screenshot.png.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { BROWSERS, downloaded, drop, settled, withPage } from "./browser.js";
import { CLIP, assertWithin2Ms, ictus } from "./support.js";

const DETAIL_SECONDS = 12;
const expected = JSON.parse(ictus(["track", CLIP, "--format", "json"]));
const second = expected.beats.find((time, index) => time > 3 && expected.positions[index] === 2);
const ffmpeg = (...words) => execFileSync("ffmpeg", ["-v", "error", ...words, "-"]);

for (const [browser, launch] of Object.entries(BROWSERS)) {
  test(`the page in ${browser}`, (context) =>
    withPage(launch, async (page) => {
      const text = (selector) => page.$eval(selector, (element) => element.textContent);
      const playhead = () => page.$eval("#player", (player) => player.currentTime);
      const picture = () => page.$eval("#detail", (canvas) => canvas.toDataURL());
      const click = (selector) => page.click(selector).then(() => settled(page));
      const press = async (...keys) => {
        for (const key of keys) await page.keyboard.down(key);
        for (const key of keys.toReversed()) await page.keyboard.up(key);
        await settled(page);
      };
      const startsBar = ({ downbeats }) => downbeats.some((time) => Math.abs(time - second) < 0.03);
      const requests = [];
      page.on("request", (request) => requests.push(request));

      await context.test("a silent file has no controls", async () => {
        await drop(page, "silent.wav", ffmpeg("-f", "lavfi", "-i", "anullsrc", "-t", "3", "-f", "wav"));
        assert.equal(await text("#status"), "silent.wav: no beats");
        assert(await page.$("#download:disabled"));
      });

      await context.test("what only the browser decodes is tracked", async () => {
        await drop(page, "clip.opus", ffmpeg("-i", CLIP, "-f", "opus"));
        assert(Math.abs((await downloaded(page)).bpm - expected.bpm) < 0.5);
      });

      await context.test("a chosen file gives the command line's beats, and can be chosen again", async () => {
        await (await page.$("#file")).uploadFile(CLIP);
        await page.waitForFunction(() => document.getElementById("status").textContent.startsWith("clip.ogg: "));
        const result = await downloaded(page);
        assertWithin2Ms(result.beats, expected.beats);
        assert.equal(result.name, "clip.json");
        assert.equal((await page.$$("#sections tr")).length, expected.sections.length);
        assert.equal(await page.$eval("#file", (input) => input.value), "");
      });

      await context.test("a click seeks, and a key marks the nearest beat", async () => {
        const { width } = await (await page.$("#detail")).boundingBox();
        await page.click("#detail", { offset: { x: ((second + 0.1) / DETAIL_SECONDS) * width, y: 80 } });
        assert(Math.abs((await playhead()) - second - 0.1) < 0.03);
        assert.deepEqual((await downloaded(page)).downbeats, expected.downbeats);
        await press("b");
        assert(startsBar(await downloaded(page)));
        await page.screenshot({ path: "screenshot.png" });
      });

      await context.test("undo and redo take one step at a time", async () => {
        await click("#double");
        assert(Math.abs((await downloaded(page)).bpm / expected.bpm - 2) < 0.02);
        await press("Control", "z");
        const undone = await downloaded(page);
        assert(Math.abs(undone.bpm - expected.bpm) < 0.5 && startsBar(undone));
        await click("#undo");
        assert(!startsBar(await downloaded(page)));
        await click("#redo");
        assert(startsBar(await downloaded(page)));
      });

      await context.test("the song and its corrections outlast a bad file and a reload", async () => {
        await drop(page, "<b>not sound.mp3", [1, 2, 3]);
        assert.match(await text("#error"), /^<b>not sound.mp3: .*format/);
        assert(startsBar(await downloaded(page)));
        await page.reload();
        await settled(page);
        assert(startsBar(await downloaded(page)));
        await drop(page, "clip.ogg", readFileSync(CLIP));
        assert(startsBar(await downloaded(page)));
      });

      await context.test("a typed tempo gives that exact grid, with a warning, and the meter can be set", async () => {
        const typed = Math.round(expected.bpm) + 3;
        await click("#grid");
        await page.$eval("#bpm", (input) => (input.focus(), input.select()));
        await page.keyboard.type(`${typed}`);
        await press("Tab");
        assert.equal((await downloaded(page)).bpm, typed);
        assert.match(await text("#warnings"), /does not fit/);
        await page.select("#meter", "3");
        assert.equal(Math.max(...(await downloaded(page)).positions), 3);
      });

      await context.test("the picture zooms, and a narrow window does not scroll sideways", async () => {
        const before = await picture();
        await click("#zoom-in");
        assert.notEqual(await picture(), before);
        await page.setViewport({ width: 390, height: 800 });
        const tooWide = await page.$$eval("body *", (all) =>
          all.filter((part) => part.getBoundingClientRect().right > document.documentElement.clientWidth || part.scrollWidth > 390).map((part) => part.outerHTML.slice(0, 60)),
        );
        assert.deepEqual(tooWide, []);
        assert(await page.$eval("html", (root) => root.scrollWidth <= root.clientWidth));
      });

      await context.test("nothing leaves the computer", () => {
        const home = new URL(page.url()).origin;
        const sent = requests.filter((request) => !request.url().startsWith("data:"));
        assert(sent.length > 0);
        assert(sent.every((request) => request.method() === "GET" && new URL(request.url()).origin === home));
      });

      // Firefox does not play without a sound card.
      if (browser === "Chromium") {
        await page.$eval("#player", (player) => ((player.currentTime = 0), player.play()));
        await page.waitForFunction(() => document.getElementById("player").currentTime > 1);
      }
    }));
}
