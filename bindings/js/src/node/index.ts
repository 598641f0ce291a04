import { readFileSync } from "node:fs";
import { initSync } from "../index.js";

export * from "../index.js";

initSync(readFileSync(new URL("../mlz.wasm", import.meta.url)));
