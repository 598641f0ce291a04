import { readFileSync } from "node:fs";
import { initSync } from "../decode.js";

export * from "../decode.js";

initSync(readFileSync(new URL("../decode.wasm", import.meta.url)));
