// Draws a stretch of a song on a canvas. Lengths are in CSS pixels, so text keeps its size in a narrow window.

import type { Beats } from "../src/types.js";

/** Low, middle and high. Each is drawn over the one before, and reaches a smaller share of the height. */
const BANDS = [
  { colour: "#5b9bd5", share: 0.95 },
  { colour: "#f0b050", share: 0.65 },
  { colour: "#777", share: 0.35 },
];
const BEAT = "#003f66";
const DOWNBEAT = "#c00000";
const STEADY = "#009e73";
const RUBATO = "#e67e00";
const INK = "#222";
const SHADE = "#0072b222";
/** Pixels at the top, for the sections or the numbers of the bars. */
const HEADING_PIXELS = 22;
const SECTION_PIXELS = 4;
const MARK_PIXELS = 8;
const TEXT_BASELINE = 15;
const TEXT_INDENT = 4;

/** Seconds of a song. */
export interface Span {
  start: number;
  end: number;
}

/** A cleared canvas that shows `span`. */
export class Picture {
  private readonly pen: CanvasRenderingContext2D;
  private readonly width: number;
  private readonly height: number;

  constructor(
    canvas: HTMLCanvasElement,
    private readonly span: Span,
  ) {
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    canvas.width = this.width * devicePixelRatio;
    canvas.height = this.height * devicePixelRatio;
    this.pen = canvas.getContext("2d")!;
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = "13px system-ui, sans-serif";
  }

  /** `peaks` fills `duration` seconds. Each band is scaled to its own highest column, so a loud song is no flat band. */
  waveform(peaks: Float32Array, duration: number): void {
    const blocks = peaks.length / BANDS.length;
    const blockAt = (x: number): number => Math.min((timeAt(this.span, x / this.width) / duration) * blocks, blocks);
    for (const [band, { colour, share }] of BANDS.entries()) {
      const columns = Array.from({ length: this.width }, (_, x) => {
        const [first, end] = [Math.floor(blockAt(x)), Math.ceil(blockAt(x + 1))];
        let sum = 0;
        for (let block = first; block < end; block++) sum += peaks[block * BANDS.length + band];
        return sum / Math.max(end - first, 1);
      });
      const highest = Math.max(...columns) || 1;
      columns.forEach((level, x) => this.upright(colour, x, 1, (share * level) / highest));
    }
  }

  /** A bar has its number where there is room for it. */
  beats({ beats, downbeats }: Beats): void {
    for (const time of beats) this.upright(BEAT, this.x(time), 1, 1);
    let freeFrom = 0;
    for (const [index, time] of downbeats.entries()) {
      this.upright(DOWNBEAT, this.x(time), 3, 1);
      if (this.x(time) < freeFrom) continue;
      this.pen.fillText(`${index + 1}`, this.x(time) - TEXT_INDENT, TEXT_BASELINE);
      freeFrom = this.x(time) + this.pen.measureText(`${index + 1}`).width + TEXT_INDENT;
    }
  }

  marks(times: number[]): void {
    this.pen.fillStyle = DOWNBEAT;
    for (const time of times) {
      this.pen.beginPath();
      this.pen.moveTo(this.x(time) - MARK_PIXELS, HEADING_PIXELS);
      this.pen.lineTo(this.x(time) + MARK_PIXELS, HEADING_PIXELS);
      this.pen.lineTo(this.x(time), HEADING_PIXELS + 2 * MARK_PIXELS);
      this.pen.fill();
    }
  }

  sections({ sections }: Beats): void {
    for (const { start, end, bpm, meter, steady } of sections) {
      const left = this.x(start);
      const width = this.x(end) - left;
      this.pen.fillStyle = steady ? STEADY : RUBATO;
      this.pen.fillRect(left, HEADING_PIXELS - SECTION_PIXELS, width, SECTION_PIXELS);
      this.pen.fillRect(left, 0, 2, HEADING_PIXELS);
      const text = `${bpm.toFixed(2)} BPM ${meter ?? ""}`;
      if (this.pen.measureText(text).width + TEXT_INDENT < width) {
        this.pen.fillStyle = INK;
        this.pen.fillText(text, left + TEXT_INDENT, TEXT_BASELINE);
      }
    }
  }

  shade({ start, end }: Span): void {
    this.pen.fillStyle = SHADE;
    this.pen.fillRect(this.x(start), HEADING_PIXELS, this.x(end) - this.x(start), this.height);
  }

  playhead(time: number): void {
    this.upright(INK, this.x(time), 2, 1);
  }

  private x(time: number): number {
    return ((time - this.span.start) / (this.span.end - this.span.start)) * this.width;
  }

  /** A line about the middle, which takes `share` of the height below the heading. */
  private upright(colour: string, x: number, width: number, share: number): void {
    const room = this.height - HEADING_PIXELS;
    this.pen.fillStyle = colour;
    this.pen.fillRect(x - (width - 1) / 2, HEADING_PIXELS + (room * (1 - share)) / 2, width, room * share);
  }
}

/** The time at `share` of the way through `span`. */
export function timeAt(span: Span, share: number): number {
  return span.start + share * (span.end - span.start);
}
