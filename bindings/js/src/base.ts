import type { Data } from "./core.js";
import { Handle, Resource } from "./handle.js";
import { loaded } from "./loading.js";

/** The old version that a patch is made from and applied to. It is copied into the module's memory. */
export class Base extends Resource {
  constructor(data: Data) {
    const core = loaded();
    core.withCopy(data, (address, size) => core.call("mlz_base_new", address, size, core.result));
    super(new Handle(core, "base"));
  }
}
