// Keeps the latest song, and every song's corrections, in the browser.

import { type History, UNCORRECTED } from "./corrections.js";

const STORE = "kept";
const LATEST = "latest song";

function done<Value>(request: IDBRequest<Value>): Promise<Value> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(new Error(`the browser's storage failed: ${request.error?.message}`));
  });
}

async function store(): Promise<IDBObjectStore> {
  const request = indexedDB.open("ictus");
  request.onupgradeneeded = () => request.result.createObjectStore(STORE);
  return (await done(request)).transaction(STORE, "readwrite").objectStore(STORE);
}

const keyOf = ({ name, size }: File): string => `${size} ${name}`;

export async function latestSong(): Promise<File | undefined> {
  return done((await store()).get(LATEST));
}

/** A chosen file is only a link to the disk, so a copy is kept. */
export async function keepSong(file: File): Promise<void> {
  const copy = new File([await file.arrayBuffer()], file.name);
  await done((await store()).put(copy, LATEST));
}

export async function historyOf(file: File): Promise<History> {
  return (await done((await store()).get(keyOf(file)))) ?? UNCORRECTED;
}

export async function keepHistory(file: File, history: History): Promise<void> {
  await done((await store()).put(history, keyOf(file)));
}
