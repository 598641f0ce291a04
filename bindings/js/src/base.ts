import type { Data } from "./bytes.js";
import { Handle, Resource } from "./handle.js";
import { loaded } from "./loading.js";

/**
 * The old version of a file, for the option `base`. Compressing with it produces a patch, and decompressing the patch
 * needs the same base. The data is copied into WebAssembly memory.
 */
export class Base extends Resource {
  constructor(data: Data) {
    const core = loaded();
    core.withCopy(data, (address, size) => core.call("mlz_base_new", address, size, core.result));
    super(new Handle(core, "base"));
  }
}
