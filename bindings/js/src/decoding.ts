import { type Bytes, type Data, bytesOf } from "./bytes.js";
import { type Coder, codeAtOnce } from "./coder.js";
import { type Handle, Resource } from "./handle.js";
import { type Options, context } from "./options.js";
import { CoderStream } from "./stream.js";

function decoder(options: Options | undefined): Coder {
  const handle = context("decoder", options);
  const { core } = handle;
  return {
    handle,
    workLimit: 128 << 10,
    step: (limit) => core.attempt("mlz_decoder_step", handle.address, core.input, core.output, limit, core.result),
    finish: () => core.call("mlz_decoder_finish", handle.address),
  };
}

/** Decompresses one frame, or several concatenated frames. Set `sizeLimit` if the input is untrusted. */
export function decompress(data: Data, options?: Options): Bytes {
  return codeAtOnce(decoder(options), data);
}

/**
 * Decompresses a stream, with the same interface as `DecompressionStream`. It outputs each block as soon as the block's
 * checksum is verified, and fails with an `MlzError` if the input is damaged or truncated.
 */
export class MlzDecompressionStream extends CoderStream {
  constructor(options?: Options) {
    super(decoder(options));
  }
}

/** How much of the fed input is copied to the module at a time. It is small, because each message copies it again. */
const PIECE_BYTES = 4 << 10;

/**
 * Decompresses the messages of one connection, in the order in which they were compressed. After an error in the data,
 * every later call fails too.
 *
 * If the transport preserves message boundaries, as a WebSocket does, call `decompress` on each message. If it delivers
 * arbitrary chunks, as TCP does, `feed` each chunk and then iterate over this object to get the complete messages.
 */
export class MessageDecompressor extends Resource {
  readonly #backlog: Uint8Array[] = [];

  constructor(options?: Options) {
    super(context("message_decoder", options, "messages"));
  }

  /** Decompresses `data`, which must be exactly one message. */
  decompress(data: Data): Bytes {
    const { core, address } = this.#withNoBacklog();
    core.withCopy(data, (input, size) => core.call("mlz_message_decompress", address, input, size, core.result));
    return core.resultBytes();
  }

  /** Queues a copy of `data`. Iteration decompresses it. */
  feed(data: Data): void {
    const bytes = bytesOf(data);
    if (bytes.length > 0) this.#backlog.push(bytes.slice());
  }

  *[Symbol.iterator](): Iterator<Bytes> {
    const { core } = this.handle;
    for (let first; (first = this.#backlog[0]);) {
      core.fillInput(first.subarray(0, PIECE_BYTES));
      const error = core.attempt("mlz_message_next", this.handle.address, core.input, core.result);
      if (error) {
        this.#backlog.length = 0;
        throw error;
      }
      if (core.taken < first.length) this.#backlog[0] = first.subarray(core.taken);
      else this.#backlog.shift();
      if (core.word(core.result) !== 0) yield core.resultBytes();
    }
  }

  /** Call this when the connection closes. It throws if the input ended in the middle of a message. */
  finish(): void {
    const { core, address } = this.#withNoBacklog();
    core.call("mlz_message_decoder_finish", address);
  }

  #withNoBacklog(): Handle {
    if (this.#backlog.length > 0) throw new TypeError("input was fed, and not all of its messages were taken");
    return this.handle;
  }
}
