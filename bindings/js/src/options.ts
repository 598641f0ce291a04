import { Base } from "./base.js";
import { Dictionary } from "./dictionary.js";
import { Handle } from "./handle.js";
import { loaded } from "./loading.js";

/** Options for compressing and decompressing. Each side ignores the other's options. All sizes are in bytes. */
export interface Options {
  /**
   * The defaults for the other options. `"files"` has a window of 8 MiB, `"messages"` of 256 KiB, and `"compact"` of
   * 16 KiB. The message classes default to `"messages"`, and everything else to `"files"`.
   */
  preset?: "files" | "messages" | "compact";
  /** The compression level, from 1 (fastest) to 9 (smallest). The default is 6. */
  level?: number;
  /** `"dense"` gives the smallest output, and `"light"` decompresses fastest. The decoder detects the coding. */
  coding?: "plain" | "dense" | "light";
  /** Improves the compression of short inputs. Decompressing needs the same dictionary. */
  dictionary?: Dictionary;
  /** Compresses to a patch against this old version. Decompressing needs the same base. */
  base?: Base;
  /** How far back the compressor looks for matches. */
  window?: number;
  /**
   * Splits the output into independent parts of this much input each, so that native readers can seek and use threads.
   * 0 chooses four times the window.
   */
  parts?: number;
  /** Set to `false` to compress without block checksums, or to accept input that has none. */
  checksums?: boolean;
  /** Whether to apply the filter for ARM64 machine code. By default, only the light coding applies it. */
  arm64?: boolean;
  /** The largest window that the decompressor accepts. The default is 128 MiB, or 8 MiB for messages. */
  windowLimit?: number;
  /** The largest decompressed size that is accepted. There is no limit by default, so set one for untrusted input. */
  sizeLimit?: number;
  /** The largest message or record that is accepted. The default is 8 MiB. */
  messageLimit?: number;
}

// The values of the C enums `mlz_preset`, `mlz_coding` and `mlz_option`. An unknown preset or coding gets the index -1,
// which the library rejects with a message that lists the valid names.
const PRESETS = ["files", "messages", "compact"];
/** @internal */
export const CODINGS = ["plain", "dense", "light"];
const NUMBERS = new Map(
  Object.entries({
    level: 0,
    coding: 1,
    window: 2,
    parts: 3,
    checksums: 5,
    arm64: 6,
    windowLimit: 7,
    sizeLimit: 8,
    messageLimit: 9,
  }),
);

/**
 * Validates a numeric option, and converts it to a `uint64_t`.
 * @internal
 */
export function sizeOf(name: string, value: unknown): bigint {
  if (typeof value !== "number") throw new TypeError(`${name} must be a number`);
  if (value !== Infinity && !(Number.isSafeInteger(value) && value >= 0))
    throw new RangeError(`${name} cannot be ${value}`);
  return BigInt(Math.min(value, Number.MAX_SAFE_INTEGER));
}

function numberOf(name: string, value: unknown): bigint {
  if (name === "coding") return BigInt(CODINGS.indexOf(value as string));
  if (name !== "checksums" && name !== "arm64") return sizeOf(name, value);
  if (typeof value !== "boolean") throw new TypeError(`${name} must be true or false`);
  return BigInt(value);
}

/**
 * Creates an encoder or a decoder with `mlz_KIND_new`.
 * @internal
 */
export function context(kind: string, options: Options = {}, defaultPreset: Options["preset"] = "files"): Handle {
  if (typeof options !== "object") throw new TypeError("the options must be an object");
  const { preset = defaultPreset, dictionary, base, ...numbers } = options;
  if (dictionary !== undefined && !(dictionary instanceof Dictionary))
    throw new TypeError("dictionary must be a Dictionary");
  if (base !== undefined && !(base instanceof Base)) throw new TypeError("base must be a Base");
  // A dictionary or a base can be used only in the instance that it was created in.
  const core = (dictionary ?? base)?.handle.core ?? loaded();
  if (base && base.handle.core !== core) throw new TypeError("the dictionary and the base are in different modules");
  core.call("mlz_options_new", PRESETS.indexOf(preset), core.result);
  const made = core.word(core.result);
  try {
    for (const [name, value] of Object.entries(numbers)) {
      const number = NUMBERS.get(name);
      if (number === undefined) throw new TypeError(`mlz has no option "${name}"`);
      if (value !== undefined) core.call("mlz_options_set", made, number, numberOf(name, value));
    }
    if (dictionary) core.call("mlz_options_set_dictionary", made, dictionary.handle.address);
    if (base) core.call("mlz_options_set_base", made, base.handle.address);
    core.call(`mlz_${kind}_new`, made, core.result);
    return new Handle(core, kind);
  } finally {
    core.free("mlz_options_free", made);
  }
}
