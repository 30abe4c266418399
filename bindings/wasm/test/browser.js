// Opens the page in a headless browser from the PATH, served on loopback.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import puppeteer from "puppeteer-core";
import { serverOf } from "../serve.js";

const onPath = (...names) =>
  names.flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name))).find(existsSync);

export const BROWSERS = {
  Chromium: {
    executablePath: onPath("chromium"),
    // Chromium does not start as root with its sandbox.
    args: ["--autoplay-policy=no-user-gesture-required", ...(process.getuid?.() === 0 ? ["--no-sandbox"] : [])],
  },
  Firefox: { browser: "firefox", executablePath: onPath("firefox-esr", "firefox") },
};

/** Hands the page to `use`, once it is ready. */
export async function withPage(launch, use) {
  const browser = await puppeteer.launch({ ...launch, timeout: 180_000 });
  const server = serverOf("dist");
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  try {
    const page = await browser.newPage();
    page.setDefaultTimeout(180_000);
    await page.setViewport({ width: 1060, height: 900 });
    await page.goto(`http://127.0.0.1:${server.address().port}`);
    await settled(page);
    await use(page);
  } finally {
    await browser.close();
    server.close();
  }
}

export function settled(page) {
  return page.waitForSelector('body[aria-busy="false"]');
}

/** Drops a file on the page, and waits until the page has dealt with it. */
export async function drop(page, name, bytes) {
  await page.evaluate((name, base64) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))], name));
    document.dispatchEvent(Object.assign(new Event("drop"), { dataTransfer }));
  }, name, Buffer.from(bytes).toString("base64"));
  await settled(page);
}

/** The JSON that the Download button hands to the browser. */
export async function downloaded(page) {
  await settled(page);
  await page.select("#format", "json");
  await page.evaluate(() => {
    const create = URL.createObjectURL;
    URL.createObjectURL = (blob) => ((URL.createObjectURL = create), create((window.saved = blob)));
    HTMLAnchorElement.prototype.click = function () {
      window.savedName = this.download;
    };
  });
  await page.click("#download");
  await settled(page);
  return page.evaluate(async () => ({ ...JSON.parse(await window.saved.text()), name: window.savedName }));
}
