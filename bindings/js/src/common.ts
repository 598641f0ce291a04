// What both "mlz" and "mlz/decode" export.

export { Base } from "./base.js";
export type { Bytes, Data } from "./bytes.js";
export { MessageDecompressor, MlzDecompressionStream, decompress } from "./decoding.js";
export { Dictionary } from "./dictionary.js";
export { MlzError } from "./error.js";
export type { Source } from "./loading.js";
export type { Options } from "./options.js";
