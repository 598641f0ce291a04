import { type Bytes, type Data, bytesOf, join } from "./core.js";
import { Handle, Resource } from "./handle.js";
import { loaded } from "./loading.js";
import { CODINGS, type Options, context, sizeOf } from "./options.js";
import { type Coder, CoderStream, atOnce } from "./stream.js";

/** Of `mlz_flush`. */
const [NONE, MESSAGE, FRAME] = [0, 2, 3];

/** A coder that does this flush after all input but the last. */
function encoding(usual: number): Coder {
  return function* (encoder, input, isLast) {
    const { core } = encoder;
    for (let isDone = false; !isDone;) {
      const flush = input.length > 0 ? NONE : isLast ? FRAME : usual;
      core.fillInput(input);
      core.clearOutput();
      core.call("mlz_encoder_stream", encoder.address, core.input, core.output, flush, core.result);
      isDone = input.length === 0 && core.view(core.result)[0] === 1;
      input = input.subarray(core.taken);
      const piece = core.copyOutput();
      if (piece.length > 0) yield piece;
    }
  };
}

/** Compresses `data` into one frame. */
export function compress(data: Data, options?: Options): Bytes {
  return atOnce(encoding(NONE), context("encoder", options), data);
}

export interface StreamOptions extends Options {
  /** Sends each chunk on at once, as a message. A live stream needs this, and suits the preset `"messages"`. */
  flush?: boolean;
}

/** Stands in for `CompressionStream`. Only closing it ends the frame, so a stream that is aborted reads as cut. */
export class MlzCompressionStream extends CoderStream {
  constructor(options: StreamOptions = {}) {
    if (typeof options !== "object") throw new TypeError("the options must be an object");
    const { flush, ...rest } = options;
    super(encoding(flush ? MESSAGE : NONE), context("encoder", rest));
  }
}

/** Compresses each message against all those before it. Every result must reach one decompressor, in order. */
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

  /** Gives the end marker, with which the messages are a whole stream. */
  finish(): Bytes {
    const { core, address } = this.handle;
    core.call("mlz_message_encoder_finish", address, core.result);
    return core.resultBytes();
  }
}

export interface TrainingOptions {
  /** The most bytes of text: by default 64 KiB. */
  textSize?: number;
  coding?: "dense" | "light";
}

/** Trains on samples that are each like one message or record, and returns the file for a `Dictionary`. */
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
    // With no room, this only tells the size.
    core.invoke("mlz_dictionary_save", dictionary.address, 0, 0, core.result);
    const fileSize = core.word(core.result);
    return core.withRoom(fileSize, (file) => {
      core.call("mlz_dictionary_save", dictionary.address, file, fileSize, core.result);
      return core.view(file, fileSize).slice();
    });
  } finally {
    dictionary.free();
  }
}
