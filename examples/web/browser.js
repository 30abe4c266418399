// For the tests of web pages: headless Chromium, the one on the PATH or $CHROMIUM.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { serverOf } from "./serve.js";

/** Serves `folder` on loopback, and hands its page to `use`. `chromium` is Playwright's. */
export async function withPage(chromium, folder, use) {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium")).find(existsSync);
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath });
  const server = serverOf(folder);
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  try {
    const page = await browser.newPage({ viewport: { width: 1060, height: 600 } });
    page.setDefaultTimeout(180_000);
    await page.goto(`http://127.0.0.1:${server.address().port}`);
    await use(page);
  } finally {
    await browser.close();
    server.close();
  }
}

/** Drops a file on the page, and waits for the page to say how it went. */
export async function drop(page, name, bytes) {
  await page.evaluate(([name, bytes]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.dispatchEvent(new DragEvent("drop", { dataTransfer }));
  }, [name, [...bytes]]);
  await page.getByText(`${name}: `).waitFor();
}
