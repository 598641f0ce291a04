// The installed package, as bundlers and compilers see it.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { build } from "esbuild";
import { init } from "mlz";

const HERE = fileURLToPath(new URL(".", import.meta.url));

async function node(...args) {
  const run = promisify(execFile)(process.execPath, args, { cwd: HERE });
  return (await run.catch((error) => assert.fail(error.stdout + error.stderr))).stdout;
}

/** Bundles `contents` into an empty folder, far from the package's files, and returns what the bundle prints. */
async function runBundle(context, contents, format, platform) {
  const folder = mkdtempSync(join(tmpdir(), "mlz-"));
  context.after(() => rmSync(folder, { recursive: true }));
  const outfile = join(folder, format === "esm" ? "bundle.mjs" : "bundle.cjs");
  const { warnings } = await build({ stdin: { contents, resolveDir: HERE }, bundle: true, format, platform, outfile });
  assert.deepEqual(warnings, []);
  return node(outfile);
}

for (const format of ["esm", "cjs"]) {
  test(`an esbuild bundle for Node.js runs as ${format}`, async (context) => {
    const program = `
      import { compress } from "mlz";
      import { decompress, init } from "mlz/decode";
      const packed = compress(Buffer.from("to be"));
      init().then(() => console.log(Buffer.from(decompress(packed)).toString()));`;
    assert.equal(await runBundle(context, program, format, "node"), "to be\n");
  });
}

test("a bundle that cannot locate the module says what to do", async (context) => {
  const program = 'import { init } from "mlz/decode"; init().catch((error) => console.log(error.message));';
  assert.match(await runBundle(context, program, "iife", "browser"), /decode\.wasm and pass its URL to init\(\)/);
});

test("a failed download names the URL and the remedy", async (context) => {
  const server = createServer((request, response) => {
    if (request.url === "/dropped") return request.destroy();
    response.writeHead(request.url === "/missing" ? 404 : 200, { "content-type": "text/html" }).end("<!doctype html>");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  context.after(() => server.close());
  const reasons = { missing: "HTTP status 404", page: "the response is text/html, not WebAssembly", dropped: "" };
  for (const [path, reason] of Object.entries(reasons)) {
    const url = `http://127.0.0.1:${server.address().port}/${path}`;
    await assert.rejects(init(url), { message: new RegExp(`${url}: ${reason}.*mlz.wasm and pass its URL to init`) });
  }
});

test("the licences are installed", () => {
  const read = (name) => readFileSync(new URL(name, import.meta.resolve("mlz/package.json")), "utf8");
  assert.match(read("LICENSE-APACHE"), /Apache License/);
  assert.match(read("LICENSE-MIT"), /Permission is hereby granted/);
});

const PROJECTS = [
  ["typescript", "types.ts", "--lib es2022,dom --module nodenext"],
  ["typescript", "types-node.ts", "--lib es2022 --types node --module nodenext"],
  ["typescript", "types-bare.ts", "--lib es2020 --module nodenext"],
  ["typescript-5.0", "types-bare.ts", "--lib es2020 --module es2020 --moduleResolution node"],
];
for (const [compiler, file, flags] of PROJECTS) {
  test(`the types compile with ${compiler} ${flags}`, async () => {
    const tsc = `../node_modules/${compiler}/bin/tsc`;
    // Version 5.0 would otherwise include @types/node, which needs a newer compiler.
    const noTypes = compiler === "typescript" ? [] : ["--typeRoots", "none"];
    assert.equal(
      await node(tsc, "--noEmit", "--strict", "--target", "es2022", ...noTypes, ...flags.split(" "), file),
      "",
    );
  });
}
