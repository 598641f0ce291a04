import { type Bytes, type Data, bytesOf, join } from "./bytes.js";
import { type Coder, codeAtOnce } from "./coder.js";
import { Handle, Resource } from "./handle.js";
import { loaded } from "./loading.js";
import { CODINGS, type Options, context, sizeOf } from "./options.js";
import { CoderStream } from "./stream.js";

/** Values of the C enum `mlz_flush`. */
const [NONE, MESSAGE, FRAME] = [0, 2, 3];

function encoder(options: Options | undefined, flushesChunks = false): Coder {
  const handle = context("encoder", options);
  const { core } = handle;
  const flushes = { none: NONE, chunk: flushesChunks ? MESSAGE : NONE, stream: FRAME };
  return {
    handle,
    workLimit: 8 << 10,
    step: (limit, boundary) =>
      core.attempt("mlz_encoder_step", handle.address, core.input, core.output, limit, flushes[boundary], core.result),
  };
}

/** Compresses `data` into one frame, which is also a complete .mlz file. */
export function compress(data: Data, options?: Options): Bytes {
  return codeAtOnce(encoder(options), data);
}

export interface StreamOptions extends Options {
  /**
   * Outputs each chunk immediately, as one message, instead of waiting for a full block. Use this for live streams,
   * usually with `preset: "messages"`.
   */
  flush?: boolean;
}

/**
 * Compresses a stream, with the same interface as `CompressionStream`. The output is complete only after the writable
 * side is closed. If it is aborted instead, decompressing the output reports a truncated stream.
 */
export class MlzCompressionStream extends CoderStream {
  constructor(options: StreamOptions = {}) {
    if (typeof options !== "object") throw new TypeError("the options must be an object");
    const { flush, ...rest } = options;
    super(encoder(rest, flush));
  }
}

/**
 * Compresses the messages of one connection. Each message can refer to earlier ones, so a single `MessageDecompressor`
 * must receive all of them, in order.
 */
export class MessageCompressor extends Resource {
  constructor(options?: Options) {
    super(context("message_encoder", options, "messages"));
  }

  /** Compresses one message, which may be empty. */
  compress(data: Data): Bytes {
    const { core, address } = this.handle;
    core.withCopy(data, (input, size) => core.call("mlz_message_compress", address, input, size, core.result));
    return core.resultBytes();
  }

  /** Returns the end marker. The messages followed by this marker form a complete stream that `decompress` accepts. */
  finish(): Bytes {
    const { core, address } = this.handle;
    core.call("mlz_message_encoder_finish", address, core.result);
    return core.resultBytes();
  }
}

export interface TrainingOptions {
  /** The most bytes of sample text that the dictionary may hold. The default is 64 KiB. */
  textSize?: number;
  /** The coding that the dictionary will be used with. The default is `"dense"`. */
  coding?: "dense" | "light";
}

/** Trains a dictionary on typical messages or records. Returns its file, which `new Dictionary(file)` loads. */
export function trainDictionary(
  samples: Iterable<Data>,
  { textSize = 64 << 10, coding = "dense" }: TrainingOptions = {},
): Bytes {
  const [core, each] = [loaded(), Array.from(samples, bytesOf)];
  const textBytes = Math.min(Number(sizeOf("textSize", textSize)), 2 ** 31);
  const sizes = new DataView(new ArrayBuffer(4 * each.length));
  each.forEach((sample, index) => sizes.setUint32(4 * index, sample.length, true));
  core.withCopy(join(each), (joined) =>
    core.withCopy(sizes, (list) =>
      core.call("mlz_dictionary_train", CODINGS.indexOf(coding), joined, list, each.length, textBytes, core.result),
    ),
  );
  const dictionary = new Handle(core, "dictionary");
  try {
    // With an empty buffer, this call fails but still stores the file's size.
    core.attempt("mlz_dictionary_save", dictionary.address, 0, 0, core.result);
    const fileSize = core.word(core.result);
    return core.withBuffer(fileSize, (file) => {
      core.call("mlz_dictionary_save", dictionary.address, file, fileSize, core.result);
      return core.view(file, fileSize).slice();
    });
  } finally {
    dictionary.free();
  }
}
