// What happens when the WebAssembly heap is full.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { setFlagsFromString } from "node:v8";
import * as mlz from "mlz";
import { ROWS, TEXT, pour, same } from "./support.js";

// New instances get 64 MiB instead of 4 GiB, which is much quicker to fill.
setFlagsFromString("--wasm-max-mem-pages=1024");

const MODULE = new WebAssembly.Module(readFileSync(new URL(import.meta.resolve("mlz/mlz.wasm"))));
const OUT_OF_MEMORY = { name: "MlzError", code: "out_of_memory" };

/** Loads a new instance, and returns it. */
function newCore() {
  mlz.initSync(MODULE);
  return new mlz.MessageDecompressor().handle.core;
}

/** Allocates all but about `spare` bytes of the heap. Returns a function that frees them again. */
function fill(core, spare) {
  const [kept, blocks] = [core.invoke("mlz_allocate", spare), []];
  for (let size = 2 ** 24; size >= 8; size /= 8)
    for (let address; (address = core.invoke("mlz_allocate", size));) blocks.push([address, size]);
  core.invoke("mlz_release", kept, spare);
  return () => blocks.forEach((block) => core.invoke("mlz_release", ...block));
}

test("every call on a full heap throws out_of_memory, and works again once there is room", async () => {
  const core = newCore();
  const sender = new mlz.MessageCompressor();
  const file = mlz.trainDictionary(ROWS, { textSize: 1024 });
  const jobs = [
    () => new mlz.Base(TEXT).free(),
    () => new mlz.Dictionary(file).free(),
    () => new mlz.Dictionary(TEXT, { raw: true }).free(),
    () => mlz.trainDictionary(ROWS, { textSize: 1024 }),
  ];
  const [dictionary, base] = [new mlz.Dictionary(file), new mlz.Base(TEXT)];
  for (const options of [{ coding: "plain" }, { coding: "light" }, { coding: "dense" }, { dictionary }, { base }]) {
    const packed = mlz.compress(TEXT, options);
    jobs.push(
      () => mlz.compress(TEXT, options),
      () => mlz.decompress(packed, options),
    );
  }
  jobs.push(() => pour(TEXT, 1000, new mlz.MlzCompressionStream()));

  for (const spare of [8, 20_000, 300_000]) {
    const release = fill(core, spare);
    let refusals = 0;
    for (const job of jobs) {
      try {
        await job();
      } catch (error) {
        assert.equal(error.code, "out_of_memory", error.stack);
        refusals++;
      }
    }
    assert(refusals > 0);
    release();
  }
  for (const job of jobs) await job();
  same(new mlz.MessageDecompressor().decompress(sender.compress(TEXT)), TEXT);
});

test("objects that are never freed end in out_of_memory, and the others keep working", () => {
  const core = newCore();
  const [sender, receiver] = [new mlz.MessageCompressor(), new mlz.MessageDecompressor()];
  fill(core, 1 << 20);
  const hoard = [];
  assert.throws(() => {
    for (;;) hoard.push(new mlz.Base(new Uint8Array()));
  }, OUT_OF_MEMORY);
  for (const base of hoard) base.free();
  same(receiver.decompress(sender.compress(ROWS[0])), ROWS[0]);
});

test("a trap becomes an MlzError, and new objects get a new instance", () => {
  const core = newCore();
  const old = new mlz.MessageCompressor();
  fill(core, 8);
  assert.throws(() => {
    // Unlike `call`, `invoke` does not refill the reserve, so an allocation that cannot report failure fails at last.
    for (;;) core.invoke("mlz_base_new", core.result, 0, core.result);
  }, OUT_OF_MEMORY);
  assert.throws(() => old.compress(TEXT), OUT_OF_MEMORY);
  old.free();
  same(mlz.decompress(mlz.compress(TEXT)), TEXT);
});
