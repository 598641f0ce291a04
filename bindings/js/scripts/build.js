// Compiles the C library to WebAssembly in dist/, once in full and once with only the decoder. Each module is written as
// a .wasm file, and as a script that embeds it.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";

const TRIPLE = "wasm32-unknown-unknown";
const target = resolve(process.env.CARGO_TARGET_DIR ?? "../target");

async function build(name, profile, cargoFlags, rustFlags) {
  const crate = ["--locked", "--package", "mlz-c", "--crate-type", "cdylib", "--profile", profile, "--target", TRIPLE];
  const env = { ...process.env, RUSTFLAGS: ["-C", "target-feature=+simd128", ...rustFlags].join(" ") };
  const [status] = await once(spawn("cargo", ["rustc", ...crate, ...cargoFlags], { env, stdio: "inherit" }), "exit");
  if (status !== 0) throw new Error(`cargo could not build ${name}.wasm`);
  copyFileSync(`${target}/${TRIPLE}/${profile}/mlz_c.wasm`, `dist/${name}.wasm`);
  const encoded = readFileSync(`dist/${name}.wasm`, "base64");
  writeFileSync(`dist/embedded/${name}-wasm.js`, `export default "${encoded}";\n`);
}

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist/embedded", { recursive: true });
// The two builds run in parallel, because each keeps only one core busy.
await Promise.all([
  build("mlz", "wasm", [], []),
  // Building without `std` leaves out the library's code for threads.
  build("decode", "wasm-small", ["--no-default-features"], ["--cfg", "mlz_no_std"]),
]);
for (const licence of ["LICENSE-APACHE", "LICENSE-MIT"]) copyFileSync(`../../${licence}`, licence);
