import assert from "node:assert/strict";

export const bytes = (text) => new TextEncoder().encode(text);
export const ROWS = Array.from({ length: 300 }, (_, id) => bytes(`{"id":${id},"state":"shipped","to":"Rotterdam"}\n`));
export const TEXT = Buffer.concat(ROWS);

export function same(actual, expected, what = "the bytes differ") {
  assert(Buffer.compare(actual, expected) === 0, what);
}

/** What comes out of a pair of streams when `data` goes in, `size` bytes at a time. */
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
