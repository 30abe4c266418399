// The WebAssembly module: finding it, and passing requests and replies through its memory. See rust/lib.rs.

interface Exports {
  memory: WebAssembly.Memory;
  request_buffer(length: number): number;
  model_buffer(length: number): number;
  file_buffer(length: number): number;
  sample_buffer(length: number): number;
  run(): number;
  push(): number;
  reply_pointer(): number;
  reply_length(): number;
}

let compiled: Promise<WebAssembly.Module> | undefined;

/** Gives the package its WebAssembly module, where it cannot fetch ictus.wasm itself, as in an AudioWorklet. */
export function useModule(module: WebAssembly.Module): void {
  compiled = Promise.resolve(module);
}

async function compile(): Promise<WebAssembly.Module> {
  const url = new URL("./ictus.wasm", import.meta.url);
  if (url.protocol === "file:") {
    // A name in a variable keeps bundlers from looking for Node's own module.
    const name = "node:fs/promises";
    const files = await import(/* webpackIgnore: true */ /* @vite-ignore */ name);
    return WebAssembly.compile(await files.readFile(url));
  }
  const response = await fetch(url);
  if (!response.ok) throw new Error(`cannot fetch ${url}: ${response.status}`);
  return WebAssembly.compile(await response.arrayBuffer());
}

// An AudioWorklet has neither TextEncoder nor TextDecoder, so these two do without.

function asciiJson(value: object): Uint8Array {
  const escape = (letter: string): string => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return Uint8Array.from(JSON.stringify(value).replace(/[^ -~]/g, escape), (letter) => letter.charCodeAt(0));
}

export function textOf(utf8: Uint8Array): string {
  return decodeURIComponent(Array.from(utf8, (byte) => `%${byte.toString(16).padStart(2, "0")}`).join(""));
}

/** One instance of the module, with a memory of its own. */
export class Instance {
  private constructor(private readonly exports: Exports) {}

  static async create(model: Uint8Array | undefined): Promise<Instance> {
    compiled ??= compile().catch((error) => {
      compiled = undefined;
      throw error;
    });
    const { exports } = await WebAssembly.instantiate(await compiled);
    const instance = new Instance(exports as unknown as Exports);
    if (model) instance.writeBytes("model_buffer", model);
    return instance;
  }

  // Asking for a buffer can move the memory, so each view is made after the call. Addresses are unsigned.

  writeBytes(buffer: "request_buffer" | "model_buffer" | "file_buffer", bytes: Uint8Array): void {
    const address = trapped(() => this.exports[buffer](bytes.length)) >>> 0;
    new Uint8Array(this.exports.memory.buffer, address, bytes.length).set(bytes);
  }

  writeSamples(samples: Float32Array): void {
    if (!(samples instanceof Float32Array)) throw new TypeError("samples must be a Float32Array");
    const address = trapped(() => this.exports.sample_buffer(samples.length)) >>> 0;
    new Float32Array(this.exports.memory.buffer, address, samples.length).set(samples);
  }

  /** Returns the reply, or throws the module's message. */
  ask(request: object): Uint8Array<ArrayBuffer> {
    this.writeBytes("request_buffer", asciiJson(request));
    if (!trapped(this.exports.run)) throw new Error(textOf(this.reply()));
    return this.reply();
  }

  /** Returns the fields of the live beats in `samples`, if there are any. */
  push(samples: Float32Array): Float64Array | undefined {
    this.writeSamples(samples);
    return trapped(this.exports.push) > 0 ? new Float64Array(this.reply().buffer) : undefined;
  }

  private reply(): Uint8Array<ArrayBuffer> {
    const { memory, reply_pointer, reply_length } = this.exports;
    return new Uint8Array(memory.buffer, reply_pointer() >>> 0, reply_length() >>> 0).slice();
  }
}

/** WebAssembly cannot catch a panic, and stops with a message that says nothing to a user. */
function trapped(call: () => number): number {
  try {
    return call();
  } catch (cause) {
    throw new Error("the sound is damaged, or too large for WebAssembly's memory", { cause });
  }
}
