import assert from "node:assert/strict";

export const bytes = (text) => new TextEncoder().encode(text);
export const ROWS = Array.from({ length: 300 }, (_, id) => bytes(`{"id":${id},"state":"shipped","to":"Rotterdam"}\n`));
export const TEXT = Buffer.concat(ROWS);

/** Repeatable text of random words, which compresses to about half its size. */
export function prose(size) {
  let [seed, text] = [1, ""];
  while (text.length < size) text += `${((seed = (Math.imul(seed, 1664525) + 1) | 0) >>> 18).toString(36)} `;
  return bytes(text.slice(0, size));
}

export function same(actual, expected, what = "the bytes differ") {
  assert(Buffer.compare(actual, expected) === 0, what);
}

/** Pipes `data` through a pair of streams in chunks of `size` bytes, and returns the output. */
export async function pour(data, size, pair) {
  const source = new ReadableStream({
    start(queue) {
      for (let at = 0; at < data.length; at += size) queue.enqueue(data.subarray(at, at + size));
      queue.close();
    },
  });
  const pieces = [];
  for await (const piece of source.pipeThrough(pair)) pieces.push(piece);
  return Buffer.concat(pieces);
}
