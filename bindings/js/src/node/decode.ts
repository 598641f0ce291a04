// The entry "mlz/decode" for Node.js. It loads an embedded copy of the WebAssembly module on import. It reads no file and uses
// neither `import.meta` nor top-level `await`, so it also works in a bundle, whether an ES module or CommonJS.

import { fromBase64 } from "../embedded/base64.js";
import encoded from "../embedded/decode-wasm.js";
import { type Source, type SyncSource, load, loadSync } from "../loading.js";

export * from "../common.js";

export function init(source?: Source | PromiseLike<Source>): Promise<void> {
  return load("decode.wasm", source, () => fromBase64(encoded));
}

export function initSync(source: SyncSource): void {
  loadSync("decode.wasm", source);
}

initSync(fromBase64(encoded));
