import type { Bytes, Data } from "./bytes.js";
import { MlzError } from "./error.js";
import { type Handle, Resource } from "./handle.js";
import { type Options, context } from "./options.js";

/** The most bytes by which a record can be longer than its value, as in `MLZ_RECORD_BOUND`. */
const MAX_OVERHEAD = 5;

/** Calls a function that converts one buffer into another. `room` gives the output's capacity for an input's size. */
function convert(name: `mlz_${string}`, { core, address }: Handle, data: Data, room: (size: number) => number): Bytes {
  return core.withCopy(data, (input, size) =>
    core.withBuffer(room(size), (output) => {
      core.call(name, address, input, size, output, room(size), core.result);
      return core.view(output, core.word(core.result)).slice();
    }),
  );
}

/**
 * Compresses small values independently of each other, such as cache entries or database rows. Short values need a
 * `dictionary` to get smaller. Create one compressor and reuse it.
 */
export class RecordCompressor extends Resource {
  constructor(options?: Options) {
    super(context("record_encoder", options));
  }

  compress(data: Data): Bytes {
    return convert("mlz_record_compress", this.handle, data, (size) => size + MAX_OVERHEAD);
  }
}

/** Decompresses records. Give it the same `dictionary` and `checksums` options as the compressor, and reuse it. */
export class RecordDecompressor extends Resource {
  /** The output buffer's size. A record does not store its value's size, so this grows until the value fits. */
  #room = 4 << 10;

  constructor(options?: Options) {
    super(context("record_decoder", options));
  }

  /** Decompresses `data`, which must be exactly one record. An error does not affect later calls. */
  decompress(data: Data): Bytes {
    for (let room = this.#room; ; room *= 4) {
      try {
        const value = convert("mlz_record_decompress", this.handle, data, () => room);
        this.#room = room;
        return value;
      } catch (error) {
        if (!(error instanceof MlzError && error.code === "short_output")) throw error;
      }
    }
  }
}
