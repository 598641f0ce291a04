// How the streams share the event loop, and how they end.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import * as mlz from "mlz";
import { TEXT, pour, prose, same } from "./support.js";

const PACKED = mlz.compress(TEXT);
const TRUNCATED = { code: "truncated" };
/** It decodes to more than `close()` keeps for a reader. */
const LARGE_BYTES = 20 << 20;
const LARGE = mlz.compress(new Uint8Array(LARGE_BYTES), { level: 1 });

/** Reads to the end, and returns the byte count with the error, if there was one. */
async function drain(reader, afterEachRead = () => {}) {
  let size = 0;
  try {
    for (let next; !(next = await reader.read()).done; await afterEachRead()) size += next.value.length;
    return { size };
  } catch (error) {
    return { size, code: error.code };
  }
}

// A clock that gains 5 ms at each reading, so that the streams pause often and always at the same points.
let now = 0;
performance.now = () => (now += 5);

/** Counts the turns of the event loop during `work`. */
async function countTurns(work) {
  let [turns, isDone] = [0, false];
  const result = work().finally(() => (isDone = true));
  for (; !isDone; turns++) await setImmediate();
  return [turns, await result];
}

test("a stream lets the event loop run in the middle of a block, and gives the same bytes", async () => {
  // Less than one block, in one chunk.
  const text = prose(250_000);
  const options = { level: 2 };
  const [encoding, packed] = await countTurns(() => pour(text, Infinity, new mlz.MlzCompressionStream(options)));
  same(packed, mlz.compress(text, options));
  assert(encoding > 15, `${encoding} turns`);

  const [decoding, size] = await countTurns(async () => {
    return (await pour(LARGE, Infinity, new mlz.MlzDecompressionStream())).length;
  });
  assert.equal(size, LARGE_BYTES);
  assert(decoding > 40, `${decoding} turns`);
});

test("tiny chunks and many short streams let the event loop run too", async () => {
  const [tiny] = await countTurns(() => pour(TEXT.subarray(0, 100), 1, new mlz.MlzCompressionStream()));
  assert(tiny > 20, `${tiny} turns`);
  const [short] = await countTurns(async () => {
    for (let count = 0; count < 20; count++) await pour(PACKED, Infinity, new mlz.MlzDecompressionStream());
  });
  assert(short >= 20, `${short} turns`);
});

test("a pause does not split a flushed message", async () => {
  const message = prose(60_000);
  const stream = new mlz.MlzCompressionStream({ preset: "messages", level: 2, flush: true });
  await stream.writable.getWriter().write(message);
  const [, { value }] = await countTurns(() => stream.readable.getReader().read());
  same(new mlz.MessageDecompressor().decompress(value), message);
});

test("bad data is a TypeError and an MlzError, with its offset", async () => {
  const cases = [
    [PACKED.subarray(0, -1), "truncated", PACKED.length - 1],
    [new Uint8Array(), "truncated", 0],
    [Buffer.concat([PACKED, Buffer.from("junk")]), "corrupt", PACKED.length],
    [TEXT, "unknown_format", undefined],
  ];
  for (const [data, code, offset] of cases) {
    const check = (error) => {
      assert(error instanceof TypeError && error instanceof mlz.MlzError);
      assert.deepEqual([error.name, error.code, error.offset], ["MlzError", code, offset]);
      return true;
    };
    assert.throws(() => mlz.decompress(data), check);
    await assert.rejects(pour(data, 100, new mlz.MlzDecompressionStream()), check);
  }
});

for (const Stream of [mlz.MlzCompressionStream, mlz.MlzDecompressionStream]) {
  test(`aborting an ${Stream.name} reaches an idle reader and a waiting write`, async () => {
    for (const writeCount of [0, 1, 3]) {
      const { readable, writable } = new Stream();
      const [reader, writer, reason] = [readable.getReader(), writable.getWriter(), new Error("lost")];
      const writes = Promise.allSettled(
        Array.from({ length: writeCount }, () => writer.write(new Uint8Array(1 << 17))),
      );
      await setImmediate();
      await writer.abort(reason);
      await assert.rejects(reader.closed, reason);
      for (const write of (await writes).slice(1)) assert.equal(write.reason, reason);
    }
  });
}

test("close() rejects on truncated input, and the reader still gets the verified bytes", async () => {
  for (const readsFirst of [false, true]) {
    const { readable, writable } = new mlz.MlzDecompressionStream();
    const [reader, writer] = [readable.getReader(), writable.getWriter()];
    const reading = readsFirst && drain(reader);
    await writer.write(Buffer.concat([PACKED, PACKED.subarray(0, 20)]));
    await assert.rejects(writer.close(), TRUNCATED);
    assert.deepEqual(await (reading || drain(reader)), { size: TEXT.length, ...TRUNCATED });
  }
});

test("close() follows a slow reader to the end of a large input", async () => {
  const { readable, writable } = new mlz.MlzDecompressionStream();
  const writer = writable.getWriter();
  await writer.write(Buffer.concat([LARGE, LARGE.subarray(0, 9)]));
  const closing = assert.rejects(writer.close(), TRUNCATED);
  assert.deepEqual(await drain(readable.getReader(), setImmediate), { size: LARGE_BYTES, ...TRUNCATED });
  await closing;
});

test("close() neither hangs nor decodes without bound when nothing reads", async () => {
  // If `close()` decoded everything, it would meet the limit and reject.
  const { readable, writable } = new mlz.MlzDecompressionStream({ sizeLimit: LARGE_BYTES - 1 });
  const writer = writable.getWriter();
  await writer.write(LARGE);
  await writer.close();
  assert.equal((await drain(readable.getReader())).code, "size_limit");
});

test("cancelling the reader lets a pending close() resolve", async () => {
  const { readable, writable } = new mlz.MlzDecompressionStream();
  const writer = writable.getWriter();
  await writer.write(LARGE);
  const closing = writer.close();
  await setImmediate();
  await readable.cancel(new Error("enough"));
  assert.equal(await closing, undefined);
});

test("a stream that is closed with no input is a valid empty frame", async () => {
  const { readable, writable } = new mlz.MlzCompressionStream();
  await writable.close();
  assert.equal(mlz.decompress(await new Response(readable).arrayBuffer()).length, 0);
});
