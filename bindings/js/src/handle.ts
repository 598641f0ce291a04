// Owners of objects in WebAssembly memory, which the garbage collector does not manage.

import type { Core } from "./core.js";

// These merge with TypeScript's own declarations, and let the types compile where those are missing, as before 5.2.
declare global {
  interface SymbolConstructor {
    readonly dispose: unique symbol;
  }
  interface Disposable {
    [Symbol.dispose](): void;
  }
}

/** Frees the objects whose handles were collected without a call to `free`. */
const forgotten = new FinalizationRegistry<() => void>((release) => release());

/** @internal */
export class Handle {
  #address: number;
  readonly #release: () => void;

  /** Takes ownership of the object whose address a constructor, such as `mlz_KIND_new`, just stored in `result`. */
  constructor(
    readonly core: Core,
    kind: string,
  ) {
    this.#address = core.word(core.result);
    this.#release = core.free.bind(core, `mlz_${kind}_free`, this.#address);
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

/** An object that holds WebAssembly memory. The memory is freed some time after the object becomes unreachable. */
export abstract class Resource {
  /** @internal */
  readonly handle: Handle;

  /** @internal */
  constructor(handle: Handle) {
    this.handle = handle;
  }

  /** Frees the memory now, as `using` does. The object cannot be used afterwards. */
  free(): void {
    this.handle.free();
  }

  [Symbol.dispose](): void {
    this.free();
  }
}
