import { decompress, init } from "mlz/decode";

self.onmessage = async ({ data: [module, packed] }) => {
  await init(module);
  self.postMessage(new TextDecoder().decode(decompress(packed)));
};
