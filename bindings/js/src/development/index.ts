// The entry "mlz" for development servers. Vite 6 and 7 move a dependency's script to a cache folder and leave the
// .wasm file behind. So this entry looks for the file as a production build does, and falls back to an embedded copy.

import { fromBase64 } from "../embedded/base64.js";
import encoded from "../embedded/mlz-wasm.js";
import { init as initFromFile } from "../index.js";
import { type Source, load } from "../loading.js";

export * from "../index.js";

export function init(source?: Source | PromiseLike<Source>): Promise<void> {
  if (source !== undefined) return initFromFile(source);
  return initFromFile().catch(() => load("mlz.wasm", undefined, () => fromBase64(encoded)));
}
