import type { Data } from "./bytes.js";
import { Handle, Resource } from "./handle.js";
import { loaded } from "./loading.js";

/**
 * Sample text and statistics that the compressor and the decompressor both know in advance, for the option `dictionary`.
 * It makes short inputs compress much better. It contains parts of its training samples verbatim.
 */
export class Dictionary extends Resource {
  /** The number by which compressed data identifies this dictionary. */
  readonly id: number;

  /**
   * Loads a dictionary file from `trainDictionary` or `mlz --train`. With `raw: true`, `data` is any content of up to
   * 8 MiB, which is used as it is.
   */
  constructor(data: Data, { raw = false }: { raw?: boolean } = {}) {
    const core = loaded();
    const make = raw ? "mlz_dictionary_from_text" : "mlz_dictionary_load";
    core.withCopy(data, (address, size) => core.call(make, address, size, core.result));
    super(new Handle(core, "dictionary"));
    core.call("mlz_dictionary_id", this.handle.address, core.result);
    this.id = core.word(core.result);
  }
}
