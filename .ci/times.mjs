// Times decoding under Node.js: node times.mjs NATIVE_PROBE SIMD128 SCALAR VECTORISED FILE...
//
// The last two modules run the scalar loops, compiled without SIMD128 and with it.

import assert from "node:assert/strict";
import { load } from "./bare.mjs";
import { request, workloads } from "./workloads.mjs";

const ROUNDS = 5;
/** Small files are decoded several times in a round, to come to this. */
const ROUND_BYTES = 1e6;
/** The scalar loops take about a second for each MB of the dense coding, so only the start of a file is decoded. */
const LIMIT_BYTES = 2e6;

const [native, simd128, scalar, vectorised, ...paths] = process.argv.slice(2);
const modules = [simd128, scalar, vectorised].map(load);
const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];

console.log("| input | kind | SIMD128, MB/s | × scalar | × vectorised |\n|---|---|---|---|---|");
for (const { name, kind, packed, bytes } of workloads(native, paths, LIMIT_BYTES)) {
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
  const own = median(rounds.map((round) => round[0])).toFixed(1);
  const ratios = [1, 2].map((other) => median(rounds.map((round) => round[0] / round[other])).toFixed(2));
  console.log(`| ${name} | ${kind} | ${own} | ${ratios.join(" | ")} |`);
}
