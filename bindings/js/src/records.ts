import { type Bytes, type Data, MlzError } from "./core.js";
import { type Handle, Resource } from "./handle.js";
import { type Options, context } from "./options.js";

/** As `MLZ_RECORD_BOUND` has it. */
const MOST_GROWTH = 5;

function convert(name: `mlz_${string}`, { core, address }: Handle, data: Data, room: (size: number) => number): Bytes {
  return core.withCopy(data, (input, size) =>
    core.withRoom(room(size), (output) => {
      core.call(name, address, input, size, output, room(size), core.result);
      return core.view(output, core.word(core.result)).slice();
    }),
  );
}

/** Compresses values that each stand alone, such as cache entries. Short ones need a `dictionary` to shrink. Reuse it. */
export class RecordCompressor extends Resource {
  constructor(options?: Options) {
    super(context("record_encoder", options));
  }

  compress(data: Data): Bytes {
    return convert("mlz_record_compress", this.handle, data, (size) => size + MOST_GROWTH);
  }
}

/** Decompresses records. It needs their `dictionary`, and their choice of `checksums`. Reuse it. */
export class RecordDecompressor extends Resource {
  /** A record does not tell its value's size, so this grows until the largest so far fits. */
  #room = 4 << 10;

  constructor(options?: Options) {
    super(context("record_decoder", options));
  }

  /** Restores the one record that is all of `data`. An error does not affect later calls. */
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
