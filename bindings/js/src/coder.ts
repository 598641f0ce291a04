// The loop that moves bytes through an encoder or a decoder. One-shot calls and streams both use it.

import { type Bytes, type Data, bytesOf, join } from "./bytes.js";
import { INPUT_BYTES, OUTPUT_BYTES } from "./core.js";
import type { Handle } from "./handle.js";

/**
 * What follows the bytes in the input buffer: more of the same chunk, a later chunk, or nothing.
 * @internal
 */
export type Boundary = "none" | "chunk" | "stream";

/**
 * An encoder or a decoder.
 * @internal
 */
export interface Coder {
  readonly handle: Handle;
  /** The bytes that one step may process in a stream. It should take a few milliseconds at most. */
  readonly workLimit: number;
  /** Runs `mlz_encoder_step` or `mlz_decoder_step` on the core's buffers, and returns its error, if any. */
  step(workLimit: number, boundary: Boundary): Error | undefined;
  /** Runs after the last step, and throws if the input may not end there. */
  finish?(): void;
}

/**
 * Passes one chunk through `coder`, and yields the output in pieces of at most `OUTPUT_BYTES`. Work is done only as the
 * pieces are taken, and all verified output comes before an error.
 *
 * If `shouldPause` is given, it is asked after each short step. When it returns true, the generator yields `undefined`.
 * A pause does not change how the output is divided into pieces.
 * @internal
 */
export function* code(
  coder: Coder,
  chunk: Uint8Array,
  isLast: boolean,
  shouldPause?: () => boolean,
): Iterable<Bytes | undefined> {
  const { core } = coder.handle;
  const workLimit = shouldPause ? coder.workLimit : 0;
  do {
    let input = chunk.subarray(0, INPUT_BYTES);
    chunk = chunk.subarray(input.length);
    const boundary = chunk.length > 0 ? "none" : isLast ? "stream" : "chunk";
    // The output that has been produced for the next piece, and how much more the piece can hold.
    let [held, room]: [Bytes[], number] = [[], OUTPUT_BYTES];
    for (let isDone = false; !isDone;) {
      // Other streams use the same buffers while this generator is suspended, so they are set up again each time.
      core.fillInput(input);
      core.clearOutput(room);
      let error;
      do {
        error = coder.step(workLimit, boundary);
        isDone = error !== undefined || core.resultFlag();
      } while (!isDone && core.written < room && !shouldPause?.());
      input = input.subarray(core.taken);
      if (core.written > 0) held.push(core.copyOutput());
      room -= core.written;

      if (!isDone && room > 0) {
        yield undefined;
      } else if (held.length > 0) {
        yield join(held);
        [held, room] = [[], OUTPUT_BYTES];
      }
      if (error) throw error;
    }
  } while (chunk.length > 0);
  if (isLast) coder.finish?.();
}

/**
 * Passes all of `data` through `coder`, and then frees it.
 * @internal
 */
export function codeAtOnce(coder: Coder, data: Data): Bytes {
  try {
    return join([...code(coder, bytesOf(data), true)].filter((piece) => piece !== undefined));
  } finally {
    coder.handle.free();
  }
}
