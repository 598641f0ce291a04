// Cargo's runner for wasm32-wasip1: node wasi.mjs MODULE [ARGUMENT...]

import { readFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import { WASI } from "node:wasi";

// With these calls, Node.js 20 crashes when a module's memory grows.
setFlagsFromString("--no-turbo-fast-api-calls");

const [args, project] = [process.argv.slice(2), process.cwd()];
const wasi = new WASI({ version: "preview1", args, preopens: { [project]: project } });
const { instance } = await WebAssembly.instantiate(readFileSync(args[0]), wasi.getImportObject());
process.exitCode = wasi.start(instance);
