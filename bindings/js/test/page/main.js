// Compresses in the page. A worker then decompresses with "mlz/decode" and a compiled module that the page sends it.

import { MlzCompressionStream, compress, init } from "mlz";
import decodeUrl from "mlz/decode.wasm?url";

async function run() {
  let early;
  try {
    compress(new Uint8Array());
  } catch (error) {
    early = error.message;
  }
  await Promise.all([init(), init()]);
  const packed = new Blob(["to be or not to be, ".repeat(1000)]).stream().pipeThrough(new MlzCompressionStream());
  const worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  worker.postMessage([await WebAssembly.compileStreaming(fetch(decodeUrl)), await new Response(packed).arrayBuffer()]);
  const { data } = await new Promise((resolve, reject) => ([worker.onmessage, worker.onerror] = [resolve, reject]));
  return { early, text: data };
}

window.outcome = run();
