// What drives a coder: at once, or as a pair of streams.

import { type Bytes, type Data, bytesOf, join } from "./core.js";
import type { Handle } from "./handle.js";

/**
 * Gives the output for some input, which may be the last. Work is done only as the output is taken.
 * @internal
 */
export type Coder = (handle: Handle, input: Uint8Array, isLast: boolean) => Iterable<Bytes>;

/** @internal */
export function atOnce(coder: Coder, handle: Handle, data: Data): Bytes {
  try {
    const pieces = [...coder(handle, bytesOf(data), true)];
    return pieces.length === 1 ? pieces[0]! : join(pieces);
  } finally {
    handle.free();
  }
}

/** So much may be written before anything is read. */
const WAITING_BYTES = 64 << 10;

/**
 * A `TransformStream` alone would queue all that a chunk decodes to, however much that is, and drop it on an error. Here
 * the reader pulls each piece, so memory is bounded, and every verified byte comes before the error.
 */
export abstract class CoderStream {
  readonly readable: ReadableStream<Bytes>;
  readonly writable: WritableStream<BufferSource>;

  /** @internal */
  constructor(coder: Coder, handle: Handle) {
    // A chunk is copied, since its writer may reuse it once the write is done.
    const inlet = new TransformStream<BufferSource, Uint8Array>(
      { transform: (chunk, queue) => queue.enqueue(bytesOf(chunk).slice()) },
      undefined,
      { highWaterMark: WAITING_BYTES, size: (chunk) => chunk.length },
    );
    const chunks = inlet.readable.getReader();
    const pieces = (async function* () {
      for (let isLast = false; !isLast;) {
        const { done, value = new Uint8Array() } = await chunks.read();
        isLast = done;
        yield* coder(handle, value, isLast);
      }
    })();
    const stop = (reason?: unknown) => (handle.free(), chunks.cancel(reason).catch(() => {}));
    const pull = async (queue: ReadableStreamDefaultController<Bytes>) => {
      try {
        const { done, value } = await pieces.next();
        if (!done) return queue.enqueue(value);
        handle.free();
        queue.close();
      } catch (error) {
        await stop(error);
        throw error;
      }
    };
    this.writable = inlet.writable;
    this.readable = new ReadableStream({ pull, cancel: stop }, { highWaterMark: 0 });
  }
}
