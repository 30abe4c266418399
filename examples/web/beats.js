// Sound to beats: the exported graph, then peak picking.

import * as ort from "./node_modules/onnxruntime-web/dist/ort.wasm.min.mjs";

// The built-in model's `sample_rate` and `frame_rate`. onnxruntime-web does not show metadata.
export const SAMPLE_RATE = 22050;
const FRAME_RATE = 50;
// A beat is the highest frame within 240 ms, and at least this likely.
const REACH = 12;
const THRESHOLD = 0.3;

/** @type {Promise<ort.InferenceSession> | undefined} */
let session;

/**
 * @param {Float32Array} mono at SAMPLE_RATE
 * @returns {Promise<{time: number, downbeat: boolean}[]>}
 */
export async function findBeats(mono) {
  session ??= ort.InferenceSession.create("ictus.onnx");
  const { activations } = await (await session).run({ audio: new ort.Tensor("float32", mono, [1, mono.length]) });
  const beat = activations.data.filter((_, index) => index % 2 === 0);
  const beats = [];
  beat.forEach((value, frame) => {
    if (value >= THRESHOLD && value === Math.max(...beat.subarray(Math.max(0, frame - REACH), frame + REACH + 1))) {
      beats.push({ time: frame / FRAME_RATE, downbeat: activations.data[2 * frame + 1] > 0.5 * value });
    }
  });
  return beats;
}
