import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import * as mlz from "mlz";
import { ROWS, TEXT, bytes, pour, same } from "./support.js";

const PACKED = mlz.compress(TEXT);

test("any buffer or view is taken", () => {
  const views = [new Uint16Array([1, 2, 3]).subarray(1), new DataView(new ArrayBuffer(9), 2, 5)];
  for (const view of views)
    same(mlz.decompress(mlz.compress(view).buffer), Buffer.from(view.buffer, view.byteOffset, view.byteLength));
  for (const buffer of [new SharedArrayBuffer(3), runInNewContext("new ArrayBuffer(3)")]) {
    same(mlz.decompress(mlz.compress(buffer)), new Uint8Array(3));
  }
  for (const bad of ["text", 7, [1, 2], null, undefined]) assert.throws(() => mlz.compress(bad), TypeError);
});

test("input larger than the module's buffers passes both ways", () => {
  let seed = 1;
  const noise = Uint8Array.from({ length: 1 << 20 }, () => (seed = (Math.imul(seed, 1664525) + 1) | 0) >>> 24);
  same(mlz.decompress(mlz.compress(noise, { level: 1 })), noise);
  const [sender, receiver] = [new mlz.MessageCompressor({ level: 1 }), new mlz.MessageDecompressor()];
  receiver.feed(sender.compress(noise));
  same([...receiver][0], noise);
  same(new mlz.RecordDecompressor().decompress(new mlz.RecordCompressor({ level: 1 }).compress(noise)), noise);
});

test("a bad option is named", () => {
  const faults = [
    [{ level: 10 }, /^RangeError.*1 to 9/],
    [{ level: 1.5 }, /^RangeError: level cannot be 1.5/],
    [{ sizeLimit: -1 }, /^RangeError: sizeLimit/],
    [{ window: "8M" }, /^TypeError: window must be a number/],
    [{ checksums: 0 }, /^TypeError: checksums/],
    [{ coding: "fast" }, /^RangeError.*plain, dense or light/],
    [{ preset: "huge" }, /^RangeError.*files, messages or compact/],
    [{ dictionary: TEXT }, /^TypeError: dictionary/],
    [{ base: TEXT }, /^TypeError: base/],
    [{ levle: 1 }, /^TypeError.*no option "levle"/],
    ["gzip", /^TypeError.*an object/],
  ];
  for (const [options, words] of faults) {
    assert.throws(() => mlz.compress(TEXT, options), words);
    assert.throws(() => new mlz.MlzCompressionStream(options), words);
  }
  same(mlz.compress(TEXT, { level: undefined, sizeLimit: Infinity }), PACKED);
});

test("a limit names the option that raises it", () => {
  same(mlz.decompress(PACKED, { sizeLimit: TEXT.length }), TEXT);
  const refusal = { name: "MlzError", code: "size_limit", message: /limit of 9; the option sizeLimit raises it$/ };
  assert.throws(() => mlz.decompress(PACKED, { sizeLimit: 9 }), refusal);
});

test("a flushed chunk crosses both streams at once", async () => {
  const compressing = new mlz.MlzCompressionStream({ preset: "messages", flush: true });
  const writer = compressing.writable.getWriter();
  const reader = compressing.readable.pipeThrough(new mlz.MlzDecompressionStream()).getReader();
  for (const row of ROWS.slice(0, 3)) {
    const reused = row.slice();
    await writer.write(reused);
    reused.fill(0);
    same((await reader.read()).value, row);
  }
  await writer.close();
  assert((await reader.read()).done);
});

test("interleaved streams keep their bytes apart", async () => {
  const texts = [TEXT, Buffer.alloc(2 << 20, "ab")];
  const restored = await Promise.all(
    texts.map((text) => pour(mlz.compress(text, { level: 1 }), 7, new mlz.MlzDecompressionStream())),
  );
  texts.forEach((text, index) => same(restored[index], text));
});

test("a stream decodes only what is read, and outputs every verified byte before it fails", async () => {
  const packed = mlz.compress(new Uint8Array(4 << 20), { level: 1 });
  const reader = new Blob([packed, "?"]).stream().pipeThrough(new mlz.MlzDecompressionStream()).getReader();
  for (let total = 0; total < 4 << 20;) {
    const { value } = await reader.read();
    assert(value.length <= 256 << 10);
    total += value.length;
  }
  await assert.rejects(reader.read(), { code: "corrupt" });
});

test("an end at either side of a stream reaches the other", async () => {
  const [cancelled, aborted, misused] = Array.from({ length: 3 }, () => new mlz.MlzCompressionStream());
  await cancelled.readable.cancel(new Error("enough"));
  await assert.rejects(cancelled.writable.getWriter().write(TEXT), /enough/);
  await aborted.writable.abort(new Error("lost"));
  await assert.rejects(aborted.readable.getReader().read(), /lost/);
  await assert.rejects(misused.writable.getWriter().write("text"), TypeError);
  await assert.rejects(misused.readable.getReader().read(), TypeError);
});

test("messages come whole or in pieces", () => {
  const [sender, whole, pieces] = [
    new mlz.MessageCompressor(),
    new mlz.MessageDecompressor(),
    new mlz.MessageDecompressor(),
  ];
  const messages = [...ROWS, bytes("")];
  const sent = messages.map((message) => sender.compress(message));
  assert(sent[100].length < 20);
  assert.deepEqual(
    sent.map((packed) => whole.decompress(packed)),
    messages,
  );
  whole.finish();

  const [wire, received] = [Buffer.concat(sent), []];
  for (let at = 0; at < wire.length; at += 37) {
    const reused = Buffer.from(wire.subarray(at, at + 37));
    pieces.feed(reused);
    reused.fill(0);
    received.push(...pieces);
  }
  assert.deepEqual(received, messages);
  pieces.feed(sender.finish().subarray(0, -1));
  assert.throws(() => pieces.finish(), /not all of its messages/);
  assert.deepEqual([...pieces], []);
  assert.throws(() => pieces.finish(), { code: "truncated" });
});

test("a message over the limit is refused at either end", () => {
  assert.throws(() => new mlz.MessageCompressor({ messageLimit: 100 }).compress(TEXT), /messageLimit/);
  const receiver = new mlz.MessageDecompressor({ messageLimit: 100 });
  assert.throws(() => receiver.decompress(new mlz.MessageCompressor().compress(TEXT)), { code: "message_limit" });
  assert.throws(() => receiver.finish(), { code: "message_limit" });
});

for (const coding of ["dense", "light"]) {
  test(`${coding} records and messages shrink with a dictionary`, () => {
    const file = mlz.trainDictionary(ROWS, { textSize: 1024, coding });
    const dictionary = new mlz.Dictionary(file);
    const record = new mlz.RecordCompressor({ dictionary }).compress(ROWS[7]);
    assert(record.length < ROWS[7].length / 2);
    same(new mlz.RecordDecompressor({ dictionary }).decompress(record), ROWS[7]);
    const first = new mlz.MessageCompressor({ dictionary }).compress(ROWS[7]);
    same(new mlz.MessageDecompressor({ dictionary }).decompress(first), ROWS[7]);
    const needs = { code: "dictionary", message: new RegExp(dictionary.id.toString(16)) };
    assert.throws(() => new mlz.MessageDecompressor().decompress(first), needs);
    assert.throws(() => new mlz.Dictionary(file.subarray(0, -1)), { code: "corrupt" });
  });
}

test("a freed object refuses use, and what was made with it lives on", () => {
  const dictionary = new mlz.Dictionary(TEXT, { raw: true });
  const sender = new mlz.MessageCompressor({ dictionary });
  dictionary.free();
  dictionary.free();
  assert(sender.compress(TEXT).length < 100);
  sender[Symbol.dispose]();
  assert.throws(() => sender.compress(TEXT), /freed/);
  assert.throws(() => mlz.compress(TEXT, { dictionary }), /freed/);
});

test("the initialiser takes a module, bytes or a response, and old objects go on", async () => {
  const wasm = (name) => readFileSync(new URL(import.meta.resolve(`mlz/${name}.wasm`)));
  const [sender, receiver] = [new mlz.MessageCompressor(), new mlz.MessageDecompressor()];
  const response = new Response(wasm("mlz"), { headers: { "content-type": "application/wasm" } });
  for (const source of [new WebAssembly.Module(wasm("mlz")), wasm("mlz"), Promise.resolve(response), undefined]) {
    await mlz.init(source);
    same(mlz.decompress(PACKED), TEXT);
    same(receiver.decompress(sender.compress(TEXT)), TEXT);
  }
  await assert.rejects(mlz.init(wasm("decode")), /needs mlz.wasm/);
  await assert.rejects(mlz.init(new Response("", { status: 404 })), /404/);
  await import("mlz/decode");
  same(mlz.compress(TEXT), PACKED);
});
