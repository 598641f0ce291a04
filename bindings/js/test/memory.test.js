import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import * as mlz from "mlz";
import { ROWS } from "./support.js";

const options = { preset: "compact", level: 1 };
const sender = new mlz.MessageCompressor(options);
const moduleBytes = () => sender.handle.core.view(0).length;

function allBytes() {
  globalThis.gc();
  return moduleBytes() + process.memoryUsage().heapUsed;
}

test("memory is flat over 100,000 calls", () => {
  const receiver = new mlz.MessageDecompressor();
  const after = (rounds) => {
    for (let round = 0; round < rounds; round++) {
      const packed = mlz.compress(ROWS[0], options);
      mlz.decompress(packed);
      assert.throws(() => mlz.decompress(packed.subarray(0, 9)));
      receiver.decompress(sender.compress(ROWS[0]));
    }
    return allBytes();
  };
  const warm = after(2000);
  // The smallest possible leak, 16 bytes per round, would add 1.5 MiB.
  assert(after(100_000) - warm < 1 << 20);
});

test("an object that is forgotten is freed", async () => {
  const after = async (rounds) => {
    for (let round = 0; round < rounds; round++) {
      new mlz.MessageCompressor(options).compress(ROWS[0]);
      globalThis.gc();
      await setTimeout();
    }
    return moduleBytes();
  };
  const warm = await after(10);
  // Each compressor holds over 50 KiB, so leaking them all would add about 5 MiB.
  assert((await after(100)) - warm < 1 << 20);
});
