// Loads each entry with a bare `init()`, and checks that a stream lets another task run.

import * as full from "mlz";
import * as small from "mlz/decode";

async function run() {
  await small.init();
  const decompressor = new small.MessageDecompressor();
  await full.init();
  const message = new full.MessageCompressor().compress(new TextEncoder().encode("to be"));

  const { readable, writable } = new full.MlzCompressionStream();
  const { port1, port2 } = new MessageChannel();
  let hasYielded = false;
  port1.onmessage = () => (hasYielded = true);
  port2.postMessage(null);
  await writable.close();
  await readable.getReader().read();
  return { text: new TextDecoder().decode(decompressor.decompress(message)), hasYielded };
}

window.outcome = run();
