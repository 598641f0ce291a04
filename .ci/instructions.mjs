// Counts the instructions that decoding runs on aarch64: node instructions.mjs NATIVE_PROBE SCALAR_PROBE NEON_PROBE FILE...

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { request, workloads } from "./workloads.mjs";

/** The log has a line for every few instructions, so only the start of a file is decoded. */
const LIMIT_BYTES = 256 << 10;

/** qemu lists the instructions of each block when it translates it, and names the block each time that it runs. */
async function count(probe, input, expected) {
  const qemu = spawn("qemu-aarch64", ["-cpu", "cortex-a72", "-L", "/usr/aarch64-linux-gnu", "-d", "in_asm,exec,nochain", probe]);
  const [output, lengths] = [text(qemu.stdout), new Map()];
  let [listed, total] = [0, 0];
  qemu.stdin.end(input);
  for await (const line of createInterface({ input: qemu.stderr })) {
    if (line.startsWith("0x")) {
      listed += 1;
    } else if (line.startsWith("Trace")) {
      const block = line.slice(0, line.indexOf("["));
      if (listed > 0) lengths.set(block, listed);
      [listed, total] = [0, total + lengths.get(block)];
    }
  }
  assert.equal(Number(await output), expected);
  assert(total > 0, "qemu's log was not understood");
  return total;
}

const [native, scalar, neon, ...paths] = process.argv.slice(2);
console.log("| input | kind | scalar, per byte | NEON, per byte | ratio |\n|---|---|---|---|---|");
for (const { name, kind, packed, bytes } of workloads(native, paths, LIMIT_BYTES)) {
  const each = async (probe) => {
    const idle = await count(probe, request(`unpack ${kind} 0`, packed), 0);
    return ((await count(probe, request(`unpack ${kind} 1`, packed), bytes)) - idle) / bytes;
  };
  const [slow, fast] = [await each(scalar), await each(neon)];
  console.log(`| ${name} | ${kind} | ${slow.toFixed(1)} | ${fast.toFixed(1)} | ${(slow / fast).toFixed(2)} |`);
}
