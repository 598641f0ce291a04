// Cargo's runner for wasm32-wasip1: node wasi.mjs MODULE [ARGUMENT...]

import { readFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import { WASI } from "node:wasi";

// With these calls, Node.js 20 crashes when a module's memory grows.
setFlagsFromString("--no-turbo-fast-api-calls");

const [args, project] = [process.argv.slice(2), process.cwd()];
const wasi = new WASI({ version: "preview1", args, preopens: { [project]: project } });
// Rust's standard library names these, and Debian 12's C library for WASI lacks them.
const noThreads = () => {
  throw new Error("no thread can be started on WASI");
};
const env = { pthread_join: noThreads, pthread_detach: noThreads };
const { instance } = await WebAssembly.instantiate(readFileSync(args[0]), { ...wasi.getImportObject(), env });
process.exitCode = wasi.start(instance);
