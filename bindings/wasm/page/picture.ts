// Draws a stretch of a song on a canvas.

import type { Beats } from "../src/types.js";

const WAVE = "#b4b9be";
const BEAT = "#0072b2";
const DOWNBEAT = "#d55e00";
const STEADY = "#009e73";
const RUBATO = "#e69f00";
const INK = "#222";
const SHADE = "#0072b222";
/** Pixels at the top, for the sections or the numbers of the bars. */
const HEADING_PIXELS = 44;
const SECTION_PIXELS = 8;
const TEXT_BASELINE = 30;
const TEXT_INDENT = 8;

/** Seconds of a song. */
export interface Span {
  start: number;
  end: number;
}

/** A cleared canvas that shows `span`. */
export class Picture {
  private readonly pen: CanvasRenderingContext2D;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly span: Span,
  ) {
    this.pen = canvas.getContext("2d")!;
    this.pen.clearRect(0, 0, canvas.width, canvas.height);
    this.pen.font = "26px system-ui, sans-serif";
  }

  /** `envelope` fills `duration` seconds. */
  waveform(envelope: Float32Array, duration: number): void {
    const highest = (swings: Float32Array): number => swings.reduce((most, swing) => Math.max(most, swing), 0);
    const loudest = highest(envelope) || 1;
    const blockAt = (x: number): number => (timeAt(this.span, x / this.canvas.width) / duration) * envelope.length;
    for (let x = 0; x < this.canvas.width; x++) {
      const swing = highest(envelope.subarray(Math.floor(blockAt(x)), Math.ceil(blockAt(x + 1))));
      this.upright(WAVE, x, 1, (0.9 * swing) / loudest);
    }
  }

  beats({ beats, downbeats }: Beats): void {
    for (const time of beats) this.upright(BEAT, this.x(time), 3, 0.7);
    for (const [index, time] of downbeats.entries()) {
      this.upright(DOWNBEAT, this.x(time), 5, 1);
      this.pen.fillText(`${index + 1}`, this.x(time) - TEXT_INDENT, TEXT_BASELINE);
    }
  }

  sections({ sections }: Beats): void {
    for (const { start, end, bpm, meter, steady } of sections) {
      const left = this.x(start);
      const width = this.x(end) - left;
      this.pen.fillStyle = steady ? STEADY : RUBATO;
      this.pen.fillRect(left, HEADING_PIXELS - SECTION_PIXELS, width, SECTION_PIXELS);
      this.pen.fillRect(left, 0, 3, HEADING_PIXELS);
      const text = `${bpm.toFixed(2)} BPM ${meter ?? ""}`;
      if (this.pen.measureText(text).width + TEXT_INDENT < width) {
        this.pen.fillStyle = INK;
        this.pen.fillText(text, left + TEXT_INDENT, TEXT_BASELINE);
      }
    }
  }

  shade({ start, end }: Span): void {
    this.pen.fillStyle = SHADE;
    this.pen.fillRect(this.x(start), HEADING_PIXELS, this.x(end) - this.x(start), this.canvas.height);
  }

  playhead(time: number): void {
    this.upright(INK, this.x(time), 3, 1);
  }

  private x(time: number): number {
    return ((time - this.span.start) / (this.span.end - this.span.start)) * this.canvas.width;
  }

  /** A line about the middle, which takes `share` of the height below the heading. */
  private upright(colour: string, x: number, width: number, share: number): void {
    const room = this.canvas.height - HEADING_PIXELS;
    this.pen.fillStyle = colour;
    this.pen.fillRect(x - (width - 1) / 2, HEADING_PIXELS + (room * (1 - share)) / 2, width, room * share);
  }
}

/** The time at `share` of the way through `span`. */
export function timeAt(span: Span, share: number): number {
  return span.start + share * (span.end - span.start);
}
