// What the user has said of a song, step by step, and what that asks of the tracker.

import type { Beats, DecodingOptions } from "../src/types.js";

export interface Corrections {
  bpm?: number;
  /** Whether the tempo was typed, and not chosen as another level of the one that was heard. */
  isTyped?: boolean;
  beatsPerBar?: number;
  grid?: boolean;
  /** Times in seconds at which a bar starts. */
  marks?: number[];
}

/** Every state of a song's corrections, and the one that holds. */
export interface History {
  steps: Corrections[];
  at: number;
}

export const UNCORRECTED: History = { steps: [{}], at: 0 };

export function current({ steps, at }: History): Corrections {
  return steps[at];
}

/** One step more. Steps that were undone are dropped. */
export function changed(history: History, change: Corrections): History {
  const steps = [...history.steps.slice(0, history.at + 1), { ...current(history), ...change }];
  return { steps, at: steps.length - 1 };
}

/** So many steps on, or back if negative, as far as there are any. */
export function moved({ steps, at }: History, by: number): History {
  return { steps, at: Math.min(Math.max(at + by, 0), steps.length - 1) };
}

export function optionsOf({ bpm, isTyped, beatsPerBar, grid, marks }: Corrections): DecodingOptions {
  const tempo = grid && isTyped ? { exactBpm: bpm } : { bpm, grid };
  return { ...tempo, beatsPerBar: beatsPerBar ? [beatsPerBar] : undefined, downbeatAt: marks };
}

/** Marks the beat nearest to `time`, in place of any mark less than a bar away. If it has a mark, that goes. */
export function markedAt(time: number, { beats, positions, bpm }: Beats, { marks = [] }: Corrections): Corrections {
  const beat = beats.reduce((best, next) => (Math.abs(next - time) < Math.abs(best - time) ? next : best));
  const beatsAway = (mark: number): number => Math.round((Math.abs(mark - beat) * (bpm ?? 0)) / 60);
  if (marks.some((mark) => beatsAway(mark) === 0)) return { marks: marks.filter((mark) => beatsAway(mark) > 0) };
  const bar = (positions ?? []).reduce((most, position) => Math.max(most, position), 1);
  return { marks: [...marks.filter((mark) => beatsAway(mark) >= bar), beat] };
}
