// Times decoding under Node.js: node times.mjs NATIVE_PROBE PLAIN_MODULE SIMD128_MODULE FILE...

import assert from "node:assert/strict";
import { load } from "./bare.mjs";
import { request, workloads } from "./workloads.mjs";

const ROUNDS = 7;
/** Small files are decoded several times in a round, to come to this. */
const ROUND_BYTES = 4e6;

const [native, plain, simd128, ...paths] = process.argv.slice(2);
const modules = [load(plain), load(simd128)];
const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];

console.log("| input | kind | plain MB/s | SIMD128 MB/s | ratio |\n|---|---|---|---|---|");
for (const { name, kind, packed, bytes } of workloads(native, paths)) {
  const times = Math.ceil(ROUND_BYTES / bytes);
  const input = request(`unpack ${kind} ${times}`, packed);
  const speed = (run) => {
    // Processor time, which other programs disturb less than the clock.
    const start = process.cpuUsage();
    assert.equal(Number(run(input)), bytes);
    const { user, system } = process.cpuUsage(start);
    return (bytes * times) / (user + system);
  };
  // The first round is dropped: the engine optimises only what has run.
  const rounds = Array.from({ length: 1 + ROUNDS }, () => modules.map(speed)).slice(1);
  const speeds = [0, 1].map((form) => median(rounds.map((round) => round[form])).toFixed(1));
  const ratio = median(rounds.map(([slow, fast]) => fast / slow));
  console.log(`| ${name} | ${kind} | ${speeds.join(" | ")} | ${ratio.toFixed(2)} |`);
}
