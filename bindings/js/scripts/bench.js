// Compares decoding speed with other JavaScript decoders, and prints download sizes: npm run bench -- FOLDER
//
// The first 1 MB of each file is decoded from one array to a new one. The decoders are interleaved, and each speed is the
// median of five rounds, after two warm-up rounds. It needs the `zstd` command.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import * as zstdWasm from "@bokuweb/zstd-wasm";
import * as fflate from "fflate";
import * as fzstd from "fzstd";
import { build } from "vite";
import * as whole from "../dist/index.js";

const [LIMIT_BYTES, WARM_ROUNDS, ROUNDS] = [1e6, 2, 5];
const sum = (arrays) => arrays.reduce((total, array) => total + array.length, 0);

/** Prints the gzipped sizes of an entry's minified bundle and of its module, and returns the bundle. */
async function weigh(entry, module) {
  const input = `dist/${entry}.js`;
  const rolldownOptions = { input, preserveEntrySignatures: "strict" };
  const { output } = await build({ logLevel: "error", build: { write: false, rolldownOptions } });
  const kib = (bytes) => (gzipSync(bytes, { level: 9 }).length / 1024).toFixed(1);
  console.log(
    `${entry}.js, gzipped: ${kib(output[0].code)} KiB, and ${kib(readFileSync(`dist/${module}.wasm`))} KiB of WebAssembly`,
  );
  return output[0].code;
}

await weigh("index", "mlz");
// Importing "mlz/decode" from a separate bundle keeps it from sharing the full module.
const bundle = (await weigh("decode", "decode")).replaceAll("import.meta.url", '"file:///"');
const small = await import(`data:text/javascript,${encodeURIComponent(bundle)}`);
small.initSync(readFileSync("dist/decode.wasm"));
whole.initSync(readFileSync("dist/mlz.wasm"));
await zstdWasm.init();

const folder = process.argv[2];
const files = readdirSync(folder).map((name) => readFileSync(join(folder, name)).subarray(0, LIMIT_BYTES));
const zstd = files.map((input) => execFileSync("zstd", ["-19", `--stream-size=${input.length}`], { input }));
const rows = ["light", "plain", "dense"].flatMap((coding) => {
  const packed = files.map((file) => whole.compress(file, { coding }));
  return [
    [`mlz, ${coding}`, packed, whole.decompress],
    [`mlz/decode, ${coding}`, packed, small.decompress],
  ];
});
rows.push(
  ["fflate, gzip -9", files.map((file) => gzipSync(file, { level: 9 })), fflate.gunzipSync],
  ["fzstd, zstd -19", zstd, fzstd.decompress],
  ["@bokuweb/zstd-wasm, zstd -19", zstd, zstdWasm.decompress],
);

function speed([, packed, decode]) {
  // This measures wall time, because CPU time would include the engine's background threads.
  const start = performance.now();
  const restored = packed.map((each) => decode(each));
  const microseconds = (performance.now() - start) * 1000;
  restored.forEach((each, index) => assert(files[index].equals(each)));
  return sum(files) / microseconds;
}

const rounds = Array.from({ length: WARM_ROUNDS + ROUNDS }, () => rows.map(speed)).slice(WARM_ROUNDS);
console.log("| decoder and stream | bytes | MB/s |\n|---|--:|--:|");
rows.forEach(([name, packed], row) => {
  const median = rounds.map((round) => round[row]).sort((a, b) => a - b)[ROUNDS >> 1];
  console.log(`| ${name} | ${sum(packed).toLocaleString("en")} | ${median.toPrecision(3)} |`);
});
