import { type Source, load, loadSync } from "./loading.js";

export * from "./common.js";
export { MessageCompressor, MlzCompressionStream, compress, trainDictionary } from "./encoding.js";
export type { StreamOptions, TrainingOptions } from "./encoding.js";
export { RecordCompressor, RecordDecompressor } from "./records.js";

/** Loads `mlz.wasm`: from beside this file unless it is loaded already, or from `source`. Node.js needs no call. */
export function init(source?: Source | PromiseLike<Source>): Promise<void> {
  return load(source, () => new URL("./mlz.wasm", import.meta.url), true);
}

/** As `init`, for a module or its bytes that are at hand. */
export function initSync(source: WebAssembly.Module | BufferSource): void {
  loadSync(source, true);
}
