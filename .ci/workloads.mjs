// What times.mjs and instructions.mjs decode.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { basename } from "node:path";

export const request = (line, data) => Buffer.concat([Buffer.from(`${line}\n`), data]);

/** The first `limit` bytes of each file, packed by the `native` probe in each coding. Logs and NDJSON go as messages. */
export function* workloads(native, paths, limit = Infinity) {
  for (const coding of ["", "dense-", "light-"]) {
    for (const path of paths) {
      const data = readFileSync(path).subarray(0, limit);
      const kind = coding + (/\.(log|ndjson)$/.test(path) ? "messages" : "file");
      const packed = execFileSync(native, { input: request(`pack ${kind}`, data), maxBuffer: Infinity });
      yield { name: basename(path), kind, packed, bytes: data.length };
    }
  }
}
