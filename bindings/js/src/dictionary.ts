import type { Data } from "./core.js";
import { Handle, Resource } from "./handle.js";
import { loaded } from "./loading.js";

/** Text and a trained model that both sides know in advance. It holds some of its samples word for word. */
export class Dictionary extends Resource {
  /** The number that frames and records name it by. */
  readonly id: number;

  /** Reads a dictionary's file, as `trainDictionary` and `mlz --train` write it, or with `raw` up to 8 MiB of any text. */
  constructor(data: Data, { raw = false }: { raw?: boolean } = {}) {
    const core = loaded();
    const make = raw ? "mlz_dictionary_from_text" : "mlz_dictionary_load";
    core.withCopy(data, (address, size) => core.call(make, address, size, core.result));
    super(new Handle(core, "dictionary"));
    core.call("mlz_dictionary_id", this.handle.address, core.result);
    this.id = core.word(core.result);
  }
}
