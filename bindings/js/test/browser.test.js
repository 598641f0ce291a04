// Runs pages in Chromium, served by Vite on loopback. MLZ_HTTP_SERVER is the path of the Rust example `http_server`.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, statSync } from "node:fs";
import { createInterface } from "node:readline";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";
import { build, createServer, preview } from "vite";

const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
  args: [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ],
});
after(() => browser.close());

const LOOPBACK = { host: "127.0.0.1", port: 0 };
const SERVERS = {
  async development(config) {
    // Otherwise Vite discovers the worker's import late, and reloads the page.
    const optimizeDeps = { include: ["mlz", "mlz/decode"] };
    return (await createServer({ ...config, optimizeDeps, server: LOOPBACK })).listen();
  },
  async built(config) {
    // An earlier development server has set this to "development", and `build` would keep that.
    process.env.NODE_ENV = "production";
    await build(config);
    return preview({ ...config, preview: LOOPBACK });
  },
};

async function visit(context, serve, folder, query = "") {
  const server = await serve({ root: fileURLToPath(new URL(folder, import.meta.url)), logLevel: "warn" });
  const page = await browser.newPage();
  context.after(async () => (await page.close(), server.close()));
  page.setDefaultTimeout(120_000);
  await page.goto(server.resolvedUrls.local[0] + query);
  return page;
}

for (const [name, serve] of Object.entries(SERVERS)) {
  test(`a page and its worker run under Vite, ${name}`, async (context) => {
    const page = await visit(context, serve, "page");
    const expected = { early: "mlz is not loaded: await init() first", text: "to be or not to be, ".repeat(1000) };
    assert.deepEqual(await page.evaluate(() => window.outcome), expected);
  });
}

// These versions move a dependency's script to a cache folder, and leave its other files behind.
for (const version of ["vite-6", "vite-7"]) {
  test(`both entries load under the development server of ${version}, with no configuration`, async (context) => {
    const vite = await import(version);
    process.env.NODE_ENV = "development";
    const serve = async (config) =>
      (await vite.createServer({ ...config, cacheDir: `../../node_modules/.${version}`, server: LOOPBACK })).listen();
    const page = await visit(context, serve, "plain-page");
    assert.deepEqual(await page.evaluate(() => window.outcome), { text: "to be", hasYielded: true });
  });
}

test("the example shows the Rust server's feed as it comes", async (context) => {
  const server = spawn(process.env.MLZ_HTTP_SERVER, ["127.0.0.1:0"], { stdio: ["ignore", "pipe", "inherit"] });
  context.after(() => server.kill());
  const [origin] = await once(createInterface({ input: server.stdout }), "line");
  const page = await visit(context, SERVERS.built, "../example", `?feed=${origin}/events.mlz`);
  await page.locator("#events", { hasText: /(tick[^]*){10}/ }).waitFor();

  await fetch(`${origin}/events`, { method: "POST", body: '{"note":"from the test"}\n' });
  await page.locator("#events", { hasText: "from the test" }).waitFor();
  const [received, decoded] = (await page.locator("dd").allTextContents()).map(Number);
  assert(received > 0 && received < decoded, `${received} bytes gave ${decoded}`);

  server.kill();
  await page.locator("#status", { hasText: "has failed" }).waitFor();
  const assets = readdirSync(new URL("../example/dist/assets", import.meta.url));
  assert.deepEqual(
    assets.filter((file) => file.endsWith(".wasm")).map((file) => file.split("-")[0]),
    ["decode"],
  );
  // A production build does not embed the module as well.
  for (const file of assets.filter((file) => file.endsWith(".js")))
    assert(statSync(new URL(`../example/dist/assets/${file}`, import.meta.url)).size < 50_000, file);
});
