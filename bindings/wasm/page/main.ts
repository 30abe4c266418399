// The page: it takes a song, shows and plays its beats, takes corrections, and offers the result for download.

import { type Beats, type DecodingOptions, FORMATS, type Format } from "../src/types.js";
import { Picture, type Span, timeAt } from "./picture.js";
import { ask, open } from "./tracker.js";

const DETAIL_SECONDS = 12;
/** A click within this share of a beat's length from a beat means that beat. */
const SNAP_BEATS = 0.25;

interface Song {
  name: string;
  envelope: Float32Array;
  corrections: DecodingOptions;
  beats: Beats;
}

const element = <Kind extends HTMLElement>(id: string): Kind => document.getElementById(id) as Kind;
const status = element("status");
const overview = element<HTMLCanvasElement>("overview");
const detail = element<HTMLCanvasElement>("detail");
const player = element<HTMLAudioElement>("player");
const fileInput = element<HTMLInputElement>("file");
const bpmInput = element<HTMLInputElement>("bpm");
const gridInput = element<HTMLInputElement>("grid");
const formatInput = element<HTMLSelectElement>("format");

let song: Song | undefined;
let queue = Promise.resolve();

/** Does the user's actions one after another, since the worker holds one song. A failure is shown under `name`. */
function inTurn(name: string, action: () => Promise<void>): void {
  queue = queue.then(action).catch((error: Error) => {
    status.textContent = `${name}: ${error.message}`;
  });
}

function load(file: File | undefined): void {
  if (!file) return;
  inTurn(file.name, async () => {
    song = undefined;
    player.pause();
    player.currentTime = 0;
    element("result").hidden = true;
    status.textContent = `Tracking ${file.name}…`;
    await show(file.name, await open(file), {});
  });
}

/** Decodes the song again, with the corrections that `change` adds. */
function correct(change: (song: Song) => DecodingOptions): void {
  inTurn(song?.name ?? "", async () => {
    if (!song) return;
    status.textContent = `Correcting ${song.name}…`;
    await show(song.name, song.envelope, { ...song.corrections, ...change(song) });
  });
}

async function show(name: string, envelope: Float32Array, corrections: DecodingOptions): Promise<void> {
  const beats = await ask("beats", corrections);
  song = { name, envelope, corrections, beats };
  bpmInput.value = beats.bpm?.toFixed(2) ?? "";
  gridInput.checked = corrections.grid ?? false;
  listSections(beats);
  element("result").hidden = false;
  draw();
  replaceSound(await ask("encode", "wav", name, corrections));

  const summary = `${beats.bpm?.toFixed(2)} BPM, ${beats.meter ?? "no meter"}, ${beats.beats.length} beats`;
  status.textContent = [`${name}: ${beats.beats.length ? summary : "no beats"}`, ...beats.warnings].join("; ");
}

/** Playing goes on where it was. */
function replaceSound(sound: Blob): void {
  const { currentTime, paused } = player;
  URL.revokeObjectURL(player.src);
  player.src = URL.createObjectURL(sound);
  player.currentTime = currentTime;
  if (!paused) void player.play();
}

function listSections({ sections }: Beats): void {
  const clock = (time: number): string => `${Math.floor(time / 60)}:${(time % 60).toFixed(2).padStart(5, "0")}`;
  const table = element<HTMLTableSectionElement>("sections");
  table.replaceChildren();
  for (const { start, end, bpm, meter, steady, confidence } of sections) {
    const row = table.insertRow();
    for (const text of [clock(start), clock(end), bpm.toFixed(2), meter, steady ? "Yes" : "No", confidence.toFixed(2)]) {
      row.insertCell().textContent = text;
    }
  }
}

/** The page of the song that the playhead is on. */
function detailSpan(): Span {
  const start = player.currentTime - (player.currentTime % DETAIL_SECONDS);
  return { start, end: start + DETAIL_SECONDS };
}

function draw(): void {
  if (!song) return;
  const { envelope, beats } = song;
  const whole = new Picture(overview, { start: 0, end: beats.duration });
  whole.waveform(envelope, beats.duration);
  whole.sections(beats);
  whole.shade(detailSpan());
  whole.playhead(player.currentTime);
  const part = new Picture(detail, detailSpan());
  part.waveform(envelope, beats.duration);
  part.beats(beats);
  part.playhead(player.currentTime);
}

function follow(): void {
  draw();
  if (!player.paused) requestAnimationFrame(follow);
}

/** The new downbeat replaces any that was set within a bar of it. */
function startBarAt(time: number, { beats, corrections }: Song): DecodingOptions {
  const beatSeconds = 60 / (beats.bpm ?? Infinity);
  const barSeconds = beatSeconds * parseInt(beats.meter ?? "4");
  const downbeat = beats.beats.find((beat) => Math.abs(beat - time) < SNAP_BEATS * beatSeconds) ?? time;
  const others = (corrections.downbeatAt ?? []).filter((other) => Math.abs(other - downbeat) > barSeconds);
  return { downbeatAt: [...others, downbeat] };
}

function download(): void {
  inTurn(song?.name ?? "", async () => {
    if (!song) return;
    const format = formatInput.value as Format;
    const link = document.createElement("a");
    link.href = URL.createObjectURL(await ask("encode", format, song.name, song.corrections));
    link.download = song.name.replace(/\.[^.]*$/, "") + FORMATS[format];
    link.click();
    URL.revokeObjectURL(link.href);
  });
}

const scaleTempo = (factor: number): void => correct(({ beats }) => ({ bpm: beats.bpm ? factor * beats.bpm : undefined }));

formatInput.append(...Object.keys(FORMATS).map((format) => new Option(format === "wav" ? "wav, with clicks" : format, format)));
fileInput.onchange = () => load(fileInput.files?.[0]);
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  load(event.dataTransfer?.files[0]);
};
player.onplay = follow;
player.onseeking = draw;
overview.onclick = ({ offsetX }) => (player.currentTime = (offsetX / overview.clientWidth) * (song?.beats.duration ?? 0));
detail.onclick = ({ offsetX }) => {
  const time = timeAt(detailSpan(), offsetX / detail.clientWidth);
  correct((song) => startBarAt(time, song));
};
bpmInput.onchange = () => {
  const bpm = bpmInput.valueAsNumber || undefined;
  correct(() => ({ bpm }));
};
gridInput.onchange = () => {
  const grid = gridInput.checked;
  correct(() => ({ grid }));
};
element("halve").onclick = () => scaleTempo(0.5);
element("double").onclick = () => scaleTempo(2);
element("reset").onclick = () => correct(() => ({ bpm: undefined, downbeatAt: undefined }));
element("download").onclick = download;
