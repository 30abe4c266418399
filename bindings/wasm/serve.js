// Serves a folder on loopback, since a page opened from disk may not load modules.
//
//   node serve.js [FOLDER]

import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname, join } from "node:path";
import { fileURLToPath } from "node:url";

const TYPES = { ".html": "text/html", ".js": "text/javascript", ".mjs": "text/javascript", ".wasm": "application/wasm" };

/** @param {string} folder */
export function serverOf(folder) {
  return createServer(async (request, response) => {
    try {
      // Parsing the address takes out any steps up from the folder.
      const path = new URL(request.url, "http://127.0.0.1").pathname.replace(/\/$/, "/index.html");
      const content = await readFile(join(folder, path));
      response.writeHead(200, { "content-type": TYPES[extname(path)] ?? "application/octet-stream" }).end(content);
    } catch {
      response.writeHead(404).end();
    }
  });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  serverOf(process.argv[2] ?? ".").listen(8000, "127.0.0.1", () => console.log("http://127.0.0.1:8000"));
}
