import { type Source, load, loadSync } from "./loading.js";

export * from "./common.js";

/** Loads `decode.wasm`: from beside this file unless it is loaded already, or from `source`. Node.js needs no call. */
export function init(source?: Source | PromiseLike<Source>): Promise<void> {
  return load(source, () => new URL("./decode.wasm", import.meta.url), false);
}

/** As `init`, for a module or its bytes that are at hand. */
export function initSync(source: WebAssembly.Module | BufferSource): void {
  loadSync(source, false);
}
