// Uses the package's types as a browser project does. This file is compiled but never run.

import { Dictionary, MessageCompressor, MlzCompressionStream, MlzError, compress } from "mlz";
import { MlzDecompressionStream, decompress, init } from "mlz/decode";

await init(new WebAssembly.Module(new Uint8Array()));
export const body: BodyInit = decompress(compress(new Uint8Array(), { coding: "light" }), { sizeLimit: 1 });
export const standIns: [CompressionStream, DecompressionStream] = [
  new MlzCompressionStream(),
  new MlzDecompressionStream(),
];
export const offsetOf = (error: MlzError): number | undefined => error.offset;
export const codeOf = (error: MlzError): string => error.code;
using sender = new MessageCompressor({ dictionary: new Dictionary(new ArrayBuffer(1)) });
// @ts-expect-error Text must be encoded first.
sender.compress("text");
// @ts-expect-error There is no such coding.
compress(new Uint8Array(), { coding: "fast" });
