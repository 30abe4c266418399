// Prints the beats of an audio file, for bindings/compare.py. With --time, it prints its speed instead.

import { readFileSync } from "node:fs";
import { track } from "../dist/src/index.js";

const RUNS = 5;

const bytes = readFileSync(process.argv.at(-1));
const { beats, duration } = await track(bytes);
if (process.argv.includes("--time")) {
  const seconds = [];
  for (let run = 0; run < RUNS; run++) {
    const start = performance.now();
    await track(bytes);
    seconds.push((performance.now() - start) / 1000);
  }
  const median = seconds.sort((a, b) => a - b)[RUNS >> 1];
  console.log(`${median.toFixed(3)} s, or ${Math.round(duration / median)} times real time`);
} else {
  console.log(beats.join("\n"));
}
