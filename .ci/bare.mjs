// Runs the probe for wasm32-unknown-unknown, with no imports but its input and output: node bare.mjs MODULE

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** Loads the module at `path`, as a function from its input to its output. */
export function load(path) {
  let input, output;
  const memory = (address, length) => Buffer.from(instance.exports.memory.buffer, address >>> 0, length >>> 0);
  const host = {
    input_bytes: () => input.length,
    copy_input: (to) => input.copy(memory(to, input.length)),
    write(descriptor, from, length) {
      const bytes = Buffer.from(memory(from, length));
      if (descriptor === 1) output.push(bytes);
      else process.stderr.write(bytes);
    },
  };
  const instance = new WebAssembly.Instance(new WebAssembly.Module(readFileSync(path)), { host });
  return (bytes) => {
    [input, output] = [bytes, []];
    instance.exports.main(0, 0);
    return Buffer.concat(output);
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  process.stdout.write(load(process.argv[2])(readFileSync(0)));
}
