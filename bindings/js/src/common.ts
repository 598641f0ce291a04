// What both entries export.

export { Base } from "./base.js";
export { MlzError, type Bytes, type Data } from "./core.js";
export { MessageDecompressor, MlzDecompressionStream, decompress } from "./decoding.js";
export { Dictionary } from "./dictionary.js";
export type { Source } from "./loading.js";
export type { Options } from "./options.js";
