/// <reference lib="esnext.disposable" preserve="true" />
// Objects in the module's memory, which the garbage collector does not see.

import type { Core } from "./core.js";

const forgotten = new FinalizationRegistry<() => void>((release) => release());

/** @internal */
export class Handle {
  #address: number;
  readonly #release: () => void;

  /** Takes over the object that `mlz_KIND_new`, or the like, has just left in the core's `result`. */
  constructor(
    readonly core: Core,
    kind: string,
  ) {
    this.#address = core.word(core.result);
    this.#release = core.invoke.bind(core, `mlz_${kind}_free`, this.#address);
    forgotten.register(this, this.#release, this);
  }

  get address(): number {
    if (this.#address === 0) throw new TypeError("the object has been freed");
    return this.#address;
  }

  free(): void {
    if (forgotten.unregister(this)) this.#release();
    this.#address = 0;
  }
}

/** Its memory is freed some time after it is unreachable, or at once by `free` or `using`. */
export abstract class Resource {
  /** @internal */
  readonly handle: Handle;

  /** @internal */
  constructor(handle: Handle) {
    this.handle = handle;
  }

  free(): void {
    this.handle.free();
  }

  [Symbol.dispose](): void {
    this.free();
  }
}
