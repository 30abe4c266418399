// Takes a file, draws its beats, and plays it with clicks.

import { SAMPLE_RATE, findBeats } from "./beats.js";

const [input, status, view, button] = ["file", "status", "view", "play"].map((id) => document.getElementById(id));
const SECONDS_IN_VIEW = 20;

/** @type {{bytes: ArrayBuffer, mono: Float32Array, beats: {time: number, downbeat: boolean}[]} | undefined} */
export let song;
/** @type {AudioContext | undefined} */
let player;

/** @param {File | undefined} file */
async function load(file) {
  if (!file) return;
  stop();
  button.disabled = true;
  status.textContent = `Tracking ${file.name}…`;
  try {
    const bytes = await file.arrayBuffer();
    const sound = await new OfflineAudioContext(1, 1, SAMPLE_RATE).decodeAudioData(bytes.slice(0));
    const mono = new Float32Array(sound.length);
    for (let channel = 0; channel < sound.numberOfChannels; channel++) {
      sound.getChannelData(channel).forEach((sample, index) => (mono[index] += sample / sound.numberOfChannels));
    }
    song = { bytes, mono, beats: await findBeats(mono) };
    status.textContent = `${file.name}: ${song.beats.length} beats (blue), ${song.beats.filter((beat) => beat.downbeat).length} of them downbeats (orange)`;
    button.disabled = false;
    draw(0);
  } catch (error) {
    status.textContent = `${file.name}: ${error.message}`;
  }
}

/** @param {number} now seconds into the song */
function draw(now) {
  const pen = view.getContext("2d");
  const [start, scale, middle] = [now - (now % SECONDS_IN_VIEW), view.width / SECONDS_IN_VIEW, view.height / 2];
  const bar = (colour, x, width, height) => {
    pen.fillStyle = colour;
    pen.fillRect(x - width / 2, middle * (1 - height), width, 2 * middle * height);
  };
  pen.clearRect(0, 0, view.width, view.height);
  for (let x = 0; x < view.width; x++) {
    const samples = song.mono.subarray((start + x / scale) * SAMPLE_RATE, (start + (x + 1) / scale) * SAMPLE_RATE);
    bar("#b4b9be", x, 1, Math.max(0, ...samples));
  }
  for (const { time, downbeat } of song.beats) {
    bar(downbeat ? "#d55e00" : "#0072b2", (time - start) * scale, downbeat ? 5 : 3, downbeat ? 1 : 0.7);
  }
  if (player) bar("#222", (now - start) * scale, 3, 1);
}

async function play() {
  const context = (player = new AudioContext());
  button.textContent = "Stop";
  const music = new AudioBufferSourceNode(context, { buffer: await context.decodeAudioData(song.bytes.slice(0)) });
  if (player !== context) return;
  const start = context.currentTime + 0.1;
  music.connect(new GainNode(context, { gain: 0.6 })).connect(context.destination);
  music.onended = stop;
  music.start(start);
  for (const { time, downbeat } of song.beats) {
    const click = new OscillatorNode(context, { frequency: downbeat ? 1500 : 1000 });
    click.connect(new GainNode(context, { gain: 0.3 })).connect(context.destination);
    click.start(start + time);
    click.stop(start + time + 0.03);
  }
  const follow = () => {
    if (player !== context) return;
    draw(Math.max(0, context.currentTime - start));
    requestAnimationFrame(follow);
  };
  follow();
}

function stop() {
  player?.close();
  player = undefined;
  button.textContent = "Play with clicks";
}

input.onchange = () => load(input.files[0]);
button.onclick = () => (player ? stop() : play());
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  load(event.dataTransfer.files[0]);
};
