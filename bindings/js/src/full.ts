// What "mlz" exports, apart from `init` and `initSync`, which depend on the platform.

export * from "./common.js";
export { MessageCompressor, MlzCompressionStream, compress, trainDictionary } from "./encoding.js";
export type { StreamOptions, TrainingOptions } from "./encoding.js";
export { RecordCompressor, RecordDecompressor } from "./records.js";
