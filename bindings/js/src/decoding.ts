import { type Bytes, type Data, bytesOf } from "./core.js";
import { type Handle, Resource } from "./handle.js";
import { type Options, context } from "./options.js";
import { CoderStream, atOnce } from "./stream.js";

/** Of `mlz_event`. */
const [NEEDS_INPUT, NEEDS_OUTPUT] = [0, 1];

function* decode(decoder: Handle, input: Uint8Array, isLast: boolean): Iterable<Bytes> {
  const { core } = decoder;
  let status, event;
  do {
    core.fillInput(input);
    core.clearOutput();
    do {
      status = core.invoke("mlz_decoder_stream", decoder.address, core.input, core.output, core.result);
      event = core.word(core.result);
    } while (status === 0 && event !== NEEDS_INPUT && event !== NEEDS_OUTPUT);
    input = input.subarray(core.taken);
    const [piece, error] = [core.copyOutput(), status === 0 ? undefined : core.error(status)];
    if (piece.length > 0) yield piece;
    if (error) throw error;
  } while (event !== NEEDS_INPUT || input.length > 0);
  if (isLast) core.call("mlz_decoder_finish", decoder.address);
}

/** Decompresses one or more joined frames. Give a `sizeLimit` for input that you do not trust. */
export function decompress(data: Data, options?: Options): Bytes {
  return atOnce(decode, context("decoder", options), data);
}

/** Stands in for `DecompressionStream`. It gives each block once it is verified, and fails if the stream is cut. */
export class MlzDecompressionStream extends CoderStream {
  constructor(options?: Options) {
    super(decode, context("decoder", options));
  }
}

/** Each message copies in this much of what was fed. */
const PIECE_BYTES = 4 << 10;

/**
 * Restores the messages of one connection, in order. After an error in the stream, every call fails.
 *
 * Where the transport keeps messages apart, as a WebSocket does, call `decompress`. Where it gives any pieces, `feed` each
 * and iterate.
 */
export class MessageDecompressor extends Resource {
  readonly #backlog: Uint8Array[] = [];

  constructor(options?: Options) {
    super(context("message_decoder", options, "messages"));
  }

  /** Restores the one message that is all of `data`. */
  decompress(data: Data): Bytes {
    const { core, address } = this.#withNoBacklog();
    core.withCopy(data, (input, size) => core.call("mlz_message_decompress", address, input, size, core.result));
    return core.resultBytes();
  }

  /** Keeps `data`, for iteration to decode. */
  feed(data: Data): void {
    const bytes = bytesOf(data);
    if (bytes.length > 0) this.#backlog.push(bytes.slice());
  }

  *[Symbol.iterator](): Iterator<Bytes> {
    const { core } = this.handle;
    for (let first; (first = this.#backlog.shift());) {
      core.fillInput(first.subarray(0, PIECE_BYTES));
      const status = core.invoke("mlz_message_next", this.handle.address, core.input, core.result);
      if (status !== 0) {
        this.#backlog.length = 0;
        throw core.error(status);
      }
      if (core.taken < first.length) this.#backlog.unshift(first.subarray(core.taken));
      if (core.word(core.result) !== 0) yield core.resultBytes();
    }
  }

  /** Checks that the input did not end inside a message. */
  finish(): void {
    const { core, address } = this.#withNoBacklog();
    core.call("mlz_message_decoder_finish", address);
  }

  #withNoBacklog(): Handle {
    if (this.#backlog.length > 0) throw new TypeError("input was fed, and not all of its messages were taken");
    return this.handle;
  }
}
