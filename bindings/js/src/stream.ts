// The pair of web streams around an encoder or a decoder.
//
// A `TransformStream` is not used, for two reasons. It queues everything that a chunk decodes to, which can be gigabytes.
// It also drops that queue on an error, and with it output that was already verified. Here the reader pulls one piece at
// a time, so memory stays bounded and every verified byte arrives before the error.

import { type Bytes, type Data, bytesOf } from "./bytes.js";
import { type Coder, code } from "./coder.js";
import { isSliceOver, nextSlice } from "./slice.js";

// These merge with the full declarations from the DOM library or @types/node, and let the types compile without either.
declare global {
  interface ReadableStream<R = any> {}
  interface WritableStream<W = any> {}
}

/** A write waits while this much input is queued. */
const INPUT_QUEUE_BYTES = 64 << 10;

// `close()` must reject if the input is truncated, so it has to decode the rest of the input, even if nothing is reading.
// It keeps a bounded amount of output, and beyond that follows the reader. But the program may be awaiting `close()`
// before it reads on. So if the reader stalls, `close()` resolves, and only the reader will see a later error.
const CLOSE_AHEAD_BYTES = 16 << 20;
const STALL_MILLISECONDS = 1000;

/** A queue of chunks that knows their total size. */
class ByteQueue<Chunk extends Uint8Array> {
  #chunks: Chunk[] = [];
  bytes = 0;

  get isEmpty(): boolean {
    return this.#chunks.length === 0;
  }

  push(chunk: Chunk): void {
    this.#chunks.push(chunk);
    this.bytes += chunk.length;
  }

  shift(): Chunk | undefined {
    const chunk = this.#chunks.shift();
    this.bytes -= chunk?.length ?? 0;
    return chunk;
  }

  clear(): void {
    [this.#chunks, this.bytes] = [[], 0];
  }
}

/** How a stream ended: at the end of its input, with an error or an abort, or because the reader cancelled it. */
type Outcome = { kind: "finished" } | { kind: "failed" | "cancelled"; reason: unknown };

/** The base class of `MlzCompressionStream` and `MlzDecompressionStream`. */
export abstract class CoderStream {
  readonly readable: ReadableStream<Bytes>;
  readonly writable: WritableStream<Data>;

  readonly #coder: Coder;
  readonly #input = new ByteQueue<Uint8Array>();
  readonly #output = new ByteQueue<Bytes>();
  #readController!: ReadableStreamDefaultController<Bytes>;
  #writeController!: WritableStreamDefaultController;
  #isReadPending = false;
  #isClosing = false;
  #outcome: Outcome | undefined;
  /** Callbacks that wait for any of the fields above to change. */
  #waiting: (() => void)[] = [];

  /** @internal */
  constructor(coder: Coder) {
    this.#coder = coder;
    this.writable = new WritableStream({
      start: (controller) => {
        this.#writeController = controller;
        // `abort` below is not called while a write is waiting, so the signal has to release that write first.
        controller.signal?.addEventListener("abort", () => this.#notify());
      },
      write: (chunk) => this.#write(chunk),
      close: () => this.#close(),
      abort: (reason) => this.#end({ kind: "failed", reason }),
    });
    this.readable = new ReadableStream(
      {
        start: (controller) => void (this.#readController = controller),
        pull: () => this.#pull(),
        cancel: (reason) => this.#end({ kind: "cancelled", reason }),
      },
      { highWaterMark: 0 },
    );
    this.#run().then(
      () => this.#end({ kind: "finished" }),
      (reason) => this.#end({ kind: "failed", reason }),
    );
  }

  /** Moves chunks from the input queue through the coder to the output queue, until the stream ends. */
  async #run(): Promise<void> {
    const hasInput = () => !this.#input.isEmpty || this.#isClosing;
    const needsOutput = () => this.#isReadPending || (this.#isClosing && this.#output.bytes < CLOSE_AHEAD_BYTES);
    for (let isLast = false; !isLast;) {
      if (!(await this.#waitToWork(() => hasInput() && needsOutput()))) return;
      const chunk = this.#input.shift();
      isLast = chunk === undefined;
      this.#notify();
      for (const piece of code(this.#coder, chunk ?? new Uint8Array(), isLast, isSliceOver)) {
        if (piece) this.#output.push(piece);
        this.#deliver();
        if (!(await this.#waitToWork(needsOutput))) return;
      }
    }
  }

  /** Waits for `condition`, and then for time in a slice. Returns false if the stream has ended. */
  async #waitToWork(condition: () => boolean): Promise<boolean> {
    while (!this.#outcome && !condition()) await this.#changed();
    if (isSliceOver()) await nextSlice();
    return !this.#outcome;
  }

  async #write(chunk: Data): Promise<void> {
    const { signal } = this.#writeController;
    let copy;
    try {
      // The writer may reuse its buffer as soon as the write resolves.
      copy = bytesOf(chunk).slice();
    } catch (reason) {
      this.#end({ kind: "failed", reason });
      throw reason;
    }
    while (!this.#outcome && this.#input.bytes >= INPUT_QUEUE_BYTES) {
      if (signal?.aborted) throw signal.reason;
      await this.#changed();
    }
    if (this.#outcome && this.#outcome.kind !== "finished") throw this.#outcome.reason;
    this.#input.push(copy);
    this.#notify();
  }

  async #close(): Promise<void> {
    this.#isClosing = true;
    this.#notify();
    for (let hasStalled = false; !this.#outcome && !hasStalled;) {
      const onStall = () => {
        hasStalled = true;
        this.#notify();
      };
      const timer = this.#output.bytes >= CLOSE_AHEAD_BYTES ? setTimeout(onStall, STALL_MILLISECONDS) : undefined;
      await this.#changed();
      clearTimeout(timer);
    }
    if (this.#outcome?.kind === "failed") throw this.#outcome.reason;
  }

  #pull(): void {
    if (this.#outcome && this.#output.isEmpty) return this.#endReadable(this.#outcome);
    this.#isReadPending = true;
    this.#deliver();
  }

  /** Hands the next piece to the reader, if it is waiting for one. */
  #deliver(): void {
    this.#notify();
    const piece = this.#isReadPending && this.#output.shift();
    if (!piece) return;
    this.#isReadPending = false;
    this.#readController.enqueue(piece);
  }

  /** Frees the coder and tells both sides. Only the first outcome counts. */
  #end(outcome: Outcome): void {
    if (outcome.kind === "cancelled") this.#output.clear();
    if (this.#outcome) return;
    this.#outcome = outcome;
    this.#coder.handle.free();
    this.#input.clear();
    // While the writable side is closing, `#close` reports the outcome.
    if (outcome.kind !== "finished" && !this.#isClosing) this.#writeController.error(outcome.reason);
    // If output is still queued, `#pull` ends the readable side after it.
    if (this.#output.isEmpty) this.#endReadable(outcome);
    this.#notify();
  }

  #endReadable(outcome: Outcome): void {
    if (outcome.kind === "finished") this.#readController.close();
    if (outcome.kind === "failed") this.#readController.error(outcome.reason);
  }

  #changed(): Promise<void> {
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #notify(): void {
    for (const wake of this.#waiting.splice(0)) wake();
  }
}
