// Shows a song: its pictures, its sections, and the state of each control.

import type { Beats, Format } from "../src/types.js";
import { type History, current } from "./corrections.js";
import { Picture, type Span } from "./picture.js";

export interface Song {
  file: File;
  /** As from `Recording.bandPeaks`. */
  peaks: Float32Array;
  history: History;
  beats: Beats;
}

const FORMAT_NAMES: Record<Format, string> = {
  rekordbox: "Rekordbox (XML)",
  traktor: "Traktor (NML)",
  midi: "A DAW (MIDI tempo map)",
  edl: "DaVinci Resolve (EDL)",
  fcpxml: "Final Cut Pro (FCPXML)",
  otio: "OpenTimelineIO",
  audacity: "Audacity (labels)",
  csv: "Sonic Visualiser (CSV)",
  wav: "Any player (WAV with clicks)",
  beats: "madmom, mir_eval (.beats)",
  jams: "JAMS",
  json: "Your program (JSON)",
  jsonl: "Your program (JSON Lines)",
};
const BAR_LENGTHS = ["2", "3", "4", "5", "6", "7"];

export const element = <Kind extends HTMLElement>(id: string): Kind => document.getElementById(id) as Kind;
export const overview = element<HTMLCanvasElement>("overview");
export const detail = element<HTMLCanvasElement>("detail");
export const bpmInput = element<HTMLInputElement>("bpm");
export const gridInput = element<HTMLInputElement>("grid");
export const meterInput = element<HTMLSelectElement>("meter");
export const formatInput = element<HTMLSelectElement>("format");

formatInput.append(...Object.entries(FORMAT_NAMES).map(([format, name]) => new Option(name, format)));
meterInput.append(...BAR_LENGTHS.map((length) => new Option(length)));
formatInput.onchange = () => (element("relocate").hidden = !["rekordbox", "traktor"].includes(formatInput.value));
formatInput.dispatchEvent(new Event("change"));

export function describe({ file, history, beats }: Song): void {
  const { bpm, isTyped, beatsPerBar, grid } = current(history);
  const [other] = beats.alternatives;
  const heard = beats.bpm?.toFixed(2);
  const summary = heard ? `${heard} BPM, ${beats.meter ?? "no meter"}, ${beats.beats.length} beats` : "no beats";
  const warnings = [...beats.warnings];
  if (isTyped && heard && heard !== bpm?.toFixed(2)) {
    warnings.push(`the beats follow the music, at ${heard} BPM; tick "Exact grid" for a grid at ${bpm}`);
  }

  element("status").textContent = `${file.name}: ${summary}`;
  element("warnings").textContent = warnings.join("; ");
  element("result").hidden = false;
  element<HTMLFieldSetElement>("controls").disabled = beats.beats.length === 0;
  element<HTMLButtonElement>("undo").disabled = history.at === 0;
  element<HTMLButtonElement>("redo").disabled = history.at === history.steps.length - 1;
  element("other").hidden = !other;
  element("other").textContent = other ? `Use ${other.bpm.toFixed(2)} (${Math.round(100 * other.chance)}% likely)` : "";
  bpmInput.value = isTyped ? String(bpm) : (heard ?? "");
  gridInput.checked = grid ?? false;
  meterInput.value = String(beatsPerBar ?? "");
  listSections(beats);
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

/** The lower picture shows `span`. */
export function draw({ peaks, beats, history }: Song, span: Span, playhead: number): void {
  const whole = new Picture(overview, { start: 0, end: beats.duration });
  whole.waveform(peaks, beats.duration);
  whole.sections(beats);
  whole.shade(span);
  whole.playhead(playhead);

  const part = new Picture(detail, span);
  part.waveform(peaks, beats.duration);
  part.beats(beats);
  part.marks(current(history).marks ?? []);
  part.playhead(playhead);
}
