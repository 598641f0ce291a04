// Runs the cases that all bindings share. bindings/harness generates them, and MLZ_CASES is the path of their table.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, test } from "node:test";
import { pour, same } from "./support.js";

const rows = readFileSync(process.env.MLZ_CASES, "utf8")
  .trimEnd()
  .split("\n")
  .map((line) => line.split("\t"));

function* cases(mlz, job) {
  const chosen = rows.filter((row) => row[0] === job);
  assert(chosen.length > 0);
  for (const [, path, outcome, ...named] of chosen) {
    const options = {};
    while (named.length > 0) {
      const [name, text] = named.splice(0, 2);
      const convert = {
        dictionary: () => new mlz.Dictionary(readFileSync(text)),
        base: () => new mlz.Base(readFileSync(text)),
        coding: () => text,
        checksums: () => text === "1",
        arm64: () => text === "1",
      }[name];
      options[name.replace("_l", "L")] = convert?.() ?? Number(text);
    }
    yield { path, data: readFileSync(path), outcome, options };
  }
}

// "mlz/decode" goes first, because importing "mlz" replaces its module with the full one.
for (const entry of ["mlz/decode", "mlz"]) {
  describe(entry, () => {
    test("each pinned stream decodes", async () => {
      const mlz = await import(entry);
      for (const { path, data, outcome, options } of cases(mlz, "decode")) {
        same(mlz.decompress(data, options), readFileSync(outcome), path);
        same(await pour(data, 100, new mlz.MlzDecompressionStream(options)), readFileSync(outcome), path);
      }
    });

    test("each damaged stream is refused", async () => {
      const mlz = await import(entry);
      for (const { path, data, outcome, options } of cases(mlz, "refuse")) {
        const isExpected = (error) => error instanceof mlz.MlzError && error.code === outcome;
        assert.throws(() => mlz.decompress(data, options), isExpected, path);
        await assert.rejects(pour(data, 1000, new mlz.MlzDecompressionStream(options)), isExpected, path);
      }
    });
  });
}

describe("mlz alone", () => {
  test("each pinned record decodes", async () => {
    const mlz = await import("mlz");
    for (const { path, data, outcome, options } of cases(mlz, "record")) {
      const decompressor = new mlz.RecordDecompressor(options);
      same(decompressor.decompress(data), readFileSync(outcome), path);
      decompressor.free();
      options.dictionary?.free();
    }
  });

  test("the bytes are the command's", async () => {
    const mlz = await import("mlz");
    for (const { path, data, outcome, options } of cases(mlz, "encode")) {
      same(mlz.compress(data, options), readFileSync(outcome), path);
      same(await pour(data, 999, new mlz.MlzCompressionStream(options)), readFileSync(outcome), path);
    }
  });
});
