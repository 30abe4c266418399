// Finds beats, downbeats and tempo in music. The work is done on the calling thread, so a page should use a worker.

import { Instance, textOf } from "./module.js";
import type { AnalysisOptions, Beats, DecodingOptions, Format, LiveBeat, LiveOptions, Sound } from "./types.js";

export { useModule } from "./module.js";
export * from "./types.js";

const LIVE_BEAT_FIELDS = 4;

/** Finds the beats of a recording. */
export async function track(sound: Sound, options: AnalysisOptions & DecodingOptions = {}): Promise<Beats> {
  return (await Recording.analyse(sound, options)).beats();
}

/** A recording that the network has heard. That is the slow half of tracking, so corrections are quick. */
export class Recording {
  private constructor(
    private readonly instance: Instance,
    private readonly options: DecodingOptions,
  ) {}

  /** The options hold for all later calls, unless those give others. */
  static async analyse(sound: Sound, options: AnalysisOptions & DecodingOptions = {}): Promise<Recording> {
    const { model, ...others } = options;
    const instance = await Instance.create(model);
    let layout;
    if (sound instanceof Uint8Array || sound instanceof ArrayBuffer) {
      instance.writeBytes("file_buffer", sound instanceof Uint8Array ? sound : new Uint8Array(sound));
    } else if (sound?.samples) {
      instance.writeSamples(sound.samples);
      layout = { sampleRate: sound.sampleRate, channels: sound.channels ?? 1 };
    } else {
      throw new TypeError("sound must be a file's bytes, or {samples, sampleRate, channels}");
    }
    instance.ask({ action: "analyse", flags: flags(others), layout });
    return new Recording(instance, others);
  }

  beats(options: DecodingOptions = {}): Beats {
    const beats = JSON.parse(textOf(this.encode("json", "", options)));
    delete beats.file;
    return beats;
  }

  /** The beats as a file for another program. `name` is the recording's path, which some formats hold. */
  encode(format: Format, name: string, options: DecodingOptions = {}): Uint8Array<ArrayBuffer> {
    return this.instance.ask({ action: "encode", flags: flags({ ...this.options, ...options }), format, name });
  }

  /** The sound's swing from its lowest to its highest sample, in blocks that fill its length, for drawing. */
  envelope(): Float32Array {
    return new Float32Array(this.instance.ask({ action: "envelope" }).buffer);
  }

  /** The peaks of the low, the middle and the high band in turn, in blocks of about 3 ms that fill the sound's length. */
  bandPeaks(): Float32Array {
    return new Float32Array(this.instance.ask({ action: "bands" }).buffer);
  }
}

/** Announces beats and downbeats before they sound, from what has been heard alone. */
export class LiveTracker {
  private constructor(private readonly instance: Instance) {}

  static async create(options: LiveOptions): Promise<LiveTracker> {
    const { sampleRate, channels = 1, lead = 0, model, ...limits } = options;
    const instance = await Instance.create(model);
    instance.ask({ action: "listen", flags: flags(limits), layout: { sampleRate, channels }, lead });
    return new LiveTracker(instance);
  }

  /** Takes interleaved samples in blocks of any size, and returns the beats that fall due in them. */
  push(samples: Float32Array): LiveBeat[] {
    const fields = this.instance.push(samples) ?? [];
    const beats = [];
    for (let start = 0; start < fields.length; start += LIVE_BEAT_FIELDS) {
      const [time, position, bpm, confidence] = fields.slice(start, start + LIVE_BEAT_FIELDS);
      beats.push({ time, position: position || null, bpm, confidence });
    }
    return beats;
  }
}

/** Options as the names and values of the command line's flags. A list's items are joined by commas. */
function flags(options: object): [string, string][] {
  const dashed = (name: string): string => name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
  const given = Object.entries(options).filter(([, value]) => value !== undefined && value !== null);
  return given.map(([name, value]) => [dashed(name), String(value)]);
}
