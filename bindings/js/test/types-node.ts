// Uses the package's types as a Node.js project does, without the DOM library. This file is compiled but never run.

import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { MlzCompressionStream, MlzDecompressionStream, RecordCompressor, init, initSync } from "mlz";

await init(new URL("https://example.com/mlz.wasm"));
initSync(readFileSync("mlz.wasm"));
const packed = Readable.toWeb(process.stdin).pipeThrough(new MlzCompressionStream());
for await (const chunk of packed.pipeThrough(new MlzDecompressionStream())) process.stdout.write(chunk);
using compressor = new RecordCompressor();
process.stdout.write(compressor.compress(Buffer.from("text")));
// @ts-expect-error A stream takes only binary chunks.
await new MlzCompressionStream().writable.getWriter().write("text");
