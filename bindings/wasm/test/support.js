// What the tests compare with: the command line, which $ICTUS names.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const inProject = (path) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

export const CLIP = inProject("examples/clip.ogg");

export function ictus(words, input) {
  return execFileSync(process.env.ICTUS ?? inProject("target/release/ictus"), words, { input, maxBuffer: 1 << 28 });
}

export function assertWithin2Ms(found, expected) {
  assert.equal(found.length, expected.length);
  assert(expected.length > 0);
  found.forEach((time, index) => assert(Math.abs(time - expected[index]) <= 0.002, `${time} against ${expected[index]}`));
}
