// The page's side of the worker.

import type { Samples } from "../src/types.js";
import type { Jobs } from "./worker.js";

/** For formats that only the browser can decode. */
const BROWSER_RATE = 44_100;

const worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
const broken = new Promise<never>((_, reject) => {
  worker.onerror = () => reject(new Error("the tracker could not be started"));
});

/** Runs one of the worker's jobs. */
export function ask<Job extends keyof Jobs>(job: Job, ...inputs: Parameters<Jobs[Job]>): ReturnType<Jobs[Job]> {
  const reply = new Promise((resolve, reject) => {
    const channel = new MessageChannel();
    channel.port1.onmessage = ({ data }) => ("error" in data ? reject(new Error(data.error)) : resolve(data.result));
    worker.postMessage({ job, inputs }, [channel.port2]);
  });
  return Promise.race([reply, broken]) as ReturnType<Jobs[Job]>;
}

/** Analyses a file, and returns its bands' peaks. What Ictus cannot decode, such as Opus, is given to the browser. */
export async function open(file: File): Promise<Float32Array> {
  const bytes = await file.arrayBuffer();
  try {
    return await ask("open", bytes);
  } catch (refusal) {
    const samples = await decodeInBrowser(bytes).catch(() => Promise.reject(refusal));
    return ask("open", samples);
  }
}

async function decodeInBrowser(bytes: ArrayBuffer): Promise<Samples> {
  const sound = await new OfflineAudioContext(1, 1, BROWSER_RATE).decodeAudioData(bytes);
  const channels = sound.numberOfChannels;
  const samples = new Float32Array(sound.length * channels);
  for (let channel = 0; channel < channels; channel++) {
    sound.getChannelData(channel).forEach((sample, frame) => (samples[frame * channels + channel] = sample));
  }
  return { samples, sampleRate: sound.sampleRate, channels };
}
