// The entry "mlz/decode" for browsers and workers. It fetches the WebAssembly module as a separate file.

import { type Source, type SyncSource, load, loadSync } from "./loading.js";

export * from "./common.js";

/**
 * Loads the WebAssembly module. Await it once before any other call. Node.js loads the module on import, so there the
 * call is optional.
 *
 * Without a `source`, it finds the package's own `decode.wasm`, and does nothing if that is already loaded.
 */
export function init(source?: Source | PromiseLike<Source>): Promise<void> {
  return load("decode.wasm", source, () => new URL("./decode.wasm", import.meta.url));
}

/** Loads `decode.wasm` synchronously, from its bytes or from a compiled `WebAssembly.Module`. */
export function initSync(source: SyncSource): void {
  loadSync("decode.wasm", source);
}
