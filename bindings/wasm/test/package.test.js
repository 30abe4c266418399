// The package as a user gets it: installed from its archive, outside the checkout.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { CLIP, assertWithin2Ms, ictus } from "./support.js";

const folder = mkdtempSync(join(tmpdir(), "ictus-"));
after(() => rmSync(folder, { recursive: true }));
const run = (program, ...words) => execFileSync(program, words, { cwd: folder, maxBuffer: 1 << 28 });
const { version } = JSON.parse(readFileSync("package.json"));
writeFileSync(join(folder, "package.json"), '{"type": "module"}');
run("npm", "install", "--offline", "--no-audit", resolve(`ictus-${version}.tgz`));
writeFileSync(join(folder, "user.js"), 'export * from "ictus";');
const { FORMATS, LiveTracker, Recording, track } = await import(pathToFileURL(join(folder, "user.js")));

const commandLine = (path, ...flags) => JSON.parse(ictus(["track", path, "--format", "json", ...flags]));
const ffmpeg = (...words) => run("ffmpeg", "-v", "error", "-i", CLIP, ...words);
const pcm = ffmpeg("-ar", "44100", "-ac", "2", "-f", "s16le", "-");
const samples = Float32Array.from(new Int16Array(new Uint8Array(pcm).buffer), (sample) => sample / 32768);

test("files give the command line's beats", async () => {
  for (const [name, rate] of [["a.mp3", "44100"], ["a.m4a", "44100"], ["a.flac", "48000"], ["a.wav", "8000"]]) {
    ffmpeg("-ar", rate, name);
    const found = await track(readFileSync(join(folder, name)));
    const expected = commandLine(join(folder, name));
    assertWithin2Ms(found.beats, expected.beats);
    assertWithin2Ms(found.downbeats, expected.downbeats);
    assert.deepEqual(Object.keys(found), Object.keys(expected).filter((key) => key !== "file"));
  }
});

test("samples and options give the command line's beats", async () => {
  ffmpeg("-ar", "44100", "-ac", "2", "stereo.wav");
  const recording = await Recording.analyse({ samples, sampleRate: 44_100, channels: 2 });
  for (const [options, flags] of [
    [{}, []],
    [{ maxBpm: 80, minBpm: 40, beatsPerBar: [3, 5] }, ["--max-bpm", "80", "--min-bpm", "40", "--beats-per-bar", "3,5"]],
    [{ grid: true, gridTolerance: 0.015, downbeatAt: [5] }, ["--grid", "--grid-tolerance", "0.015", "--downbeat-at", "5"]],
  ]) {
    const expected = commandLine(join(folder, "stereo.wav"), ...flags);
    assertWithin2Ms(recording.beats(options).beats, expected.beats);
    assert.deepEqual(recording.beats(options).positions, expected.positions);
  }
});

test("every format is written, and DJ programs get an MP3's delay", async () => {
  const path = join(folder, "é song.mp3");
  ffmpeg("-ar", "44100", path);
  const recording = await Recording.analyse(readFileSync(path), { grid: true });
  for (const format of Object.keys(FORMATS)) {
    ictus(["track", path, "--grid", "--format", format, "-o", `${folder}/out/`]);
    const expected = readFileSync(join(folder, "out", `é song${FORMATS[format]}`));
    const found = Buffer.from(recording.encode(format, path));
    assert(Math.abs(found.length / expected.length - 1) < 0.05, format);
    const anchor = { rekordbox: (text) => +text.match(/Inizio="(.*?)"/)[1], traktor: (text) => text.match(/ START="(.*?)"/)[1] / 1000 }[format];
    if (anchor) assertWithin2Ms([anchor(`${found}`)], [anchor(`${expected}`)]);
  }
});

test("live sound gives the command line's beats, in blocks of any size", async () => {
  const lines = `${ictus(["stream", "--rate", "44100", "--channels", "2", "--lead", "20", "--format", "jsonl"], pcm)}`;
  const expected = lines.trim().split("\n").map((line) => JSON.parse(line));
  for (const size of [256, 9001]) {
    const live = await LiveTracker.create({ sampleRate: 44_100, channels: 2, lead: 0.02 });
    const found = [];
    for (let start = 0; start < samples.length; start += size) found.push(...live.push(samples.subarray(start, start + size)));
    assertWithin2Ms(found.map((beat) => beat.time), expected.map((beat) => beat.time));
    assert.deepEqual(found.map((beat) => beat.position), expected.map((beat) => beat.position));
  }
});

test("bad input is refused with its cause", async () => {
  const clip = readFileSync(CLIP);
  await assert.rejects(track(new Uint8Array([1, 2, 3])), /not in a format that is built in/);
  await assert.rejects(track(new Uint8Array()), /empty/);
  await assert.rejects(track("song.mp3"), /a file's bytes/);
  await assert.rejects(track({ samples, sampleRate: 5 }), /sample rate/);
  await assert.rejects(track(clip, { tempo: 120 }), /no option `tempo`/);
  await assert.rejects(track(clip, { model: clip }), /model|safetensors/);
  await assert.rejects(LiveTracker.create({ sampleRate: 44_100, lead: 9 }), /lead/);
});

test("the types check a user's program", () => {
  const check = (line) => {
    writeFileSync(join(folder, "typed.ts"), `import { track } from "ictus"; ${line}`);
    run(resolve("node_modules/.bin/tsc"), "typed.ts", "--noEmit", "--strict", "--module", "nodenext", "--target", "es2022");
  };
  check("const times: number[] = (await track(new Uint8Array(), { minBpm: 90 })).beats;");
  assert.throws(() => check("await track(new Uint8Array(), { minBpm: 'fast' });"));
});
