// Does the tracking, so that the page stays responsive. It keeps the latest recording.

import { type Beats, type DecodingOptions, type Format, Recording, type Sound } from "../src/index.js";

let recording: Recording | undefined;

function latest(): Recording {
  if (!recording) throw new Error("no song has been opened");
  return recording;
}

const jobs = {
  /** Returns the peaks of the song's bands. If it cannot be read, the latest recording stays. */
  async open(sound: Sound): Promise<Float32Array> {
    recording = await Recording.analyse(sound);
    return recording.bandPeaks();
  },
  async beats(options: DecodingOptions): Promise<Beats> {
    return latest().beats(options);
  },
  async encode(format: Format, name: string, options: DecodingOptions): Promise<Blob> {
    return new Blob([latest().encode(format, name, options)], { type: format === "wav" ? "audio/wav" : "" });
  },
};

export type Jobs = typeof jobs;

self.onmessage = ({ data: { job, inputs }, ports: [port] }: MessageEvent<{ job: keyof Jobs; inputs: unknown[] }>) => {
  Reflect.apply(jobs[job], jobs, inputs).then(
    (result: unknown) => port.postMessage({ result }),
    (error: Error) => port.postMessage({ error: error.message }),
  );
};
