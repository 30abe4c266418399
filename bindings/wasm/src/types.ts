/** Interleaved samples, whose full scale is 1. */
export interface Samples {
  samples: Float32Array;
  sampleRate: number;
  /** 1 if left out. */
  channels?: number;
}

/** An audio file's content, or sound that is already decoded. */
export type Sound = Uint8Array | ArrayBuffer | Samples;

/** What is known of the tempo and the meter beforehand. */
export interface Limits {
  minBpm?: number;
  maxBpm?: number;
  /** The tempo, if it is known to within 8%. */
  bpm?: number;
  /** The bar lengths to consider, from 2 to 7. */
  beatsPerBar?: number[];
}

/** How sound becomes evidence of beats. Each is the flag of `ictus track` with the like name. */
export interface AnalysisOptions {
  /** A model file's content, in place of the built-in model. */
  model?: Uint8Array;
  activation?: "network" | "complex" | "emphasis" | "flux" | "reassigned";
  /** The sound is a whole number of bars, and repeats. */
  loop?: boolean;
}

/** How evidence becomes beats. Each is the flag of `ictus track` with the like name. */
export interface DecodingOptions extends Limits {
  decoder?: "bar" | "lattice" | "lattice-ngram" | "acf" | "acf-constant" | "peaks" | "phase-matrix" | "dp";
  constantTempo?: boolean;
  /** Gives one even grid at exactly this tempo, with a warning if it drifts from the music. */
  exactBpm?: number;
  /** Gives the fewest exact grids that stay on the music. */
  grid?: boolean;
  /** How far a grid may stray from the music, in seconds. */
  gridTolerance?: number;
  /** Times in seconds at which a bar starts. */
  downbeatAt?: number[];
  /** Only the seconds from `start` to `end` are tracked. Times still count from the sound's start. */
  start?: number;
  end?: number;
  /** Marks the bars at which a phrase begins. */
  phrases?: boolean;
  /** Keeps a BPM tag from deciding between a tempo and its half or double. */
  ignoreTags?: boolean;
}

export interface LiveOptions extends Limits {
  sampleRate: number;
  /** 1 if left out. */
  channels?: number;
  /** How long before its sound each beat is given, in seconds. 0 if left out. */
  lead?: number;
  /** A live model file's content, in place of the built-in one. */
  model?: Uint8Array;
}

/** A stretch of one tempo, phase and meter. Times are in seconds. */
export interface Section {
  start: number;
  end: number;
  bpm: number;
  meter: string | null;
  /** False for rubato. */
  steady: boolean;
  confidence: number;
}

/** Evenly spaced beats, from an anchor at `start`. */
export interface Grid {
  start: number;
  bpm: number;
  beats: number;
  /** The anchor's place in its bar. */
  position: number | null;
  beats_per_bar: number | null;
}

/** Another tempo at which the same music may be counted. */
export interface Alternative {
  bpm: number;
  /** That it is the one that the music's makers would state, from 0 to 1. */
  chance: number;
}

/** The beats of one recording, as `ictus track --format json` gives them. Times are in seconds. */
export interface Beats {
  beats: number[];
  downbeats: number[];
  /** Each beat's place in its bar, from 1. Null where the method has no downbeats. */
  positions: number[] | null;
  bpm: number | null;
  /** Such as "4/4". */
  meter: string | null;
  /** An estimate of the beat F-measure, from 0 to 1. */
  confidence: number;
  /** By how much the downbeats stand out from any other place in the bar, from 0 to 1. */
  downbeat_margin: number | null;
  duration: number;
  /** The likeliest first. */
  alternatives: Alternative[];
  /** The downbeats at which a phrase begins. Empty unless phrases were asked for. */
  phrases: number[];
  sections: Section[];
  /** Empty unless a grid or a loop was asked for. */
  grids: Grid[];
  /** What was wrong with the input, though not wrong enough to fail. */
  warnings: string[];
}

/** A beat that is about to sound. */
export interface LiveBeat {
  /** In seconds from the first sample. */
  time: number;
  /** Its place in the bar, with 1 for a downbeat. Null from a model that has no downbeats. */
  position: number | null;
  bpm: number;
  confidence: number;
}

/** The formats that beats can be written in, each with the usual end of its file's name. */
export const FORMATS = {
  beats: ".beats",
  json: ".json",
  jsonl: ".jsonl",
  csv: ".csv",
  audacity: ".txt",
  jams: ".jams",
  midi: ".mid",
  rekordbox: ".xml",
  traktor: ".nml",
  otio: ".otio",
  fcpxml: ".fcpxml",
  edl: ".edl",
  wav: ".clicks.wav",
} as const;

export type Format = keyof typeof FORMATS;
