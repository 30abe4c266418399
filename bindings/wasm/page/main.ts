// The page: it takes a song, plays its beats, takes corrections, and offers the result for download.

import { FORMATS, type Format } from "../src/types.js";
import { type Corrections, type History, changed, current, markedAt, moved, optionsOf } from "./corrections.js";
import { type Span, timeAt } from "./picture.js";
import { historyOf, keepHistory, keepSong, latestSong } from "./storage.js";
import { ask, open } from "./tracker.js";
import { type Song, bpmInput, describe, detail, draw, element, formatInput, gridInput, meterInput, overview } from "./view.js";

const FEWEST_SECONDS = 1.5;
const MOST_SECONDS = 96;
/** The playhead is on a beat if it is this near, since a player rounds its time. */
const ON_BEAT_SECONDS = 0.01;

const player = element<HTMLAudioElement>("player");
const fileInput = element<HTMLInputElement>("file");

let song: Song | undefined;
let shownSeconds = 12;
let queue = Promise.resolve();
let waiting = 0;

/** Does the user's actions one after another, since the worker holds one song. One that fails changes nothing. */
function inTurn(name: string, action: () => Promise<void>): void {
  document.body.setAttribute("aria-busy", String(++waiting > 0));
  queue = queue.then(async () => {
    element("error").textContent = "";
    await action().catch((error: Error) => (element("error").textContent = `${name}: ${error.message}`));
    element("status").textContent = "";
    if (song) describe(song);
    redraw();
    document.body.setAttribute("aria-busy", String(--waiting > 0));
  });
}

function withSong(action: (song: Song) => Promise<void>): void {
  inTurn(song?.file.name ?? "", async () => song && action(song));
}

async function load(file: File | undefined): Promise<void> {
  if (!file) return;
  element("status").textContent = `Tracking ${file.name}…`;
  const history = await historyOf(file);
  const peaks = await open(file);
  player.pause();
  player.currentTime = 0;
  await decode(file, peaks, history);
  await keepSong(file);
}

function choose(file: File | undefined): void {
  inTurn(file?.name ?? "", () => load(file));
}

async function decode(file: File, peaks: Float32Array, history: History): Promise<void> {
  const options = optionsOf(current(history));
  song = { file, peaks, history, beats: await ask("beats", options) };
  replaceSound(await ask("encode", "wav", file.name, options));
  await keepHistory(file, history);
}

function correct(change: (song: Song) => Corrections): void {
  withSong((song) => decode(song.file, song.peaks, changed(song.history, change(song))));
}

function undoOrRedo(steps: number): void {
  withSong((song) => decode(song.file, song.peaks, moved(song.history, steps)));
}

function scaleTempo(factor: number): void {
  correct(({ beats }) => ({ bpm: beats.bpm ? factor * beats.bpm : undefined, isTyped: false }));
}

function markBar(): void {
  const time = player.currentTime;
  if (song?.beats.beats.length) correct(({ beats, history }) => markedAt(time, beats, current(history)));
}

/** Playing goes on where it was. */
function replaceSound(sound: Blob): void {
  const { currentTime, paused } = player;
  URL.revokeObjectURL(player.src);
  player.src = URL.createObjectURL(sound);
  player.currentTime = currentTime;
  if (!paused) void player.play();
}

async function download({ file, history }: Song): Promise<void> {
  const format = formatInput.value as Format;
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await ask("encode", format, file.name, optionsOf(current(history))));
  link.download = file.name.replace(/\.[^.]*$/, "") + FORMATS[format];
  link.click();
  URL.revokeObjectURL(link.href);
}

/** The page of the song that the playhead is on. */
function detailSpan(): Span {
  const start = player.currentTime - (player.currentTime % shownSeconds);
  return { start, end: start + shownSeconds };
}

function redraw(): void {
  if (song) draw(song, detailSpan(), player.currentTime);
}

function follow(): void {
  redraw();
  if (!player.paused) requestAnimationFrame(follow);
}

function zoom(factor: number): void {
  shownSeconds = Math.min(Math.max(shownSeconds / factor, FEWEST_SECONDS), MOST_SECONDS);
  redraw();
}

function seek(time: number | undefined): void {
  if (time !== undefined) player.currentTime = time;
}

const KEYS: Record<string, (() => void) | undefined> = {
  b: markBar,
  "+": () => zoom(2),
  "-": () => zoom(0.5),
  arrowleft: () => seek(song?.beats.beats.findLast((beat) => beat < player.currentTime - ON_BEAT_SECONDS)),
  arrowright: () => seek(song?.beats.beats.find((beat) => beat > player.currentTime + ON_BEAT_SECONDS)),
  "control z": () => undoOrRedo(-1),
  "control shift z": () => undoOrRedo(1),
  "control y": () => undoOrRedo(1),
};

document.onkeydown = (event) => {
  const isTaken = event.target === bpmInput || event.target instanceof HTMLSelectElement || event.altKey;
  const held = event.ctrlKey || event.metaKey ? (event.shiftKey ? "control shift " : "control ") : "";
  const action = KEYS[held + event.key.toLowerCase()];
  if (isTaken || !action) return;
  event.preventDefault();
  action();
};
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  choose(event.dataTransfer?.files[0]);
};
fileInput.onchange = () => {
  choose(fileInput.files?.[0]);
  // An input that still holds a file does not report the same one again.
  fileInput.value = "";
};
window.onresize = redraw;
player.onplay = follow;
player.onseeking = redraw;
overview.onclick = ({ offsetX }) => seek((offsetX / overview.clientWidth) * (song?.beats.duration ?? 0));
detail.onclick = ({ offsetX }) => seek(timeAt(detailSpan(), offsetX / detail.clientWidth));
bpmInput.onchange = () => {
  const bpm = bpmInput.valueAsNumber || undefined;
  correct(() => ({ bpm, isTyped: bpm !== undefined }));
};
gridInput.onchange = () => {
  const grid = gridInput.checked;
  correct(() => ({ grid }));
};
meterInput.onchange = () => {
  const beatsPerBar = Number(meterInput.value) || undefined;
  correct(() => ({ beatsPerBar }));
};
element("other").onclick = () => correct(({ beats }) => ({ bpm: beats.alternatives[0]?.bpm, isTyped: false }));
element("halve").onclick = () => scaleTempo(0.5);
element("double").onclick = () => scaleTempo(2);
element("mark").onclick = markBar;
element("undo").onclick = () => undoOrRedo(-1);
element("redo").onclick = () => undoOrRedo(1);
element("zoom-in").onclick = () => zoom(2);
element("zoom-out").onclick = () => zoom(0.5);
element("download").onclick = () => withSong(download);

inTurn("The latest song", async () => load(await latestSong()));
