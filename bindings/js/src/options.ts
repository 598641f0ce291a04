import { Base } from "./base.js";
import { Dictionary } from "./dictionary.js";
import { Handle } from "./handle.js";
import { loaded } from "./loading.js";

/** Sizes are in bytes. A coder reads the options that concern it. */
export interface Options {
  /** What the rest start from: a window of 8 MiB, 256 KiB or 16 KiB. */
  preset?: "files" | "messages" | "compact";
  /** From 1 (fastest) to 9 (smallest); by default 6. */
  level?: number;
  /** Dense is the smallest, and light the fastest to decode. A decoder reads any coding untold. */
  coding?: "plain" | "dense" | "light";
  dictionary?: Dictionary;
  /** Makes an encoder write a patch from this old version, and lets a decoder apply it. */
  base?: Base;
  /** How far back a match may reach. */
  window?: number;
  /** Cuts frames into parts of this size, so that other readers can seek and use threads. 0 means four windows. */
  parts?: number;
  /** `false` makes an encoder leave the blocks' checksums out, and lets a decoder accept that. */
  checksums?: boolean;
  /** Whether ARM64 code is filtered. By default only the light coding does so. */
  arm64?: boolean;
  /** The largest window that a decoder accepts: by default 128 MiB, and 8 MiB for messages. */
  windowLimit?: number;
  /** The most that a decoder gives out. Set it for input that you do not trust: by default there is no limit. */
  sizeLimit?: number;
  /** The largest message or record: by default 8 MiB. */
  messageLimit?: number;
}

// These are `mlz_preset`, `mlz_coding` and `mlz_option`. The library refuses the -1 of an unknown name.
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

/** @internal */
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
 * Makes a context with `mlz_KIND_new`.
 * @internal
 */
export function context(kind: string, options: Options = {}, usual: Options["preset"] = "files"): Handle {
  if (typeof options !== "object") throw new TypeError("the options must be an object");
  const { preset = usual, dictionary, base, ...numbers } = options;
  if (dictionary !== undefined && !(dictionary instanceof Dictionary))
    throw new TypeError("dictionary must be a Dictionary");
  if (base !== undefined && !(base instanceof Base)) throw new TypeError("base must be a Base");
  // These two live in the module that was loaded when they were made.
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
    core.invoke("mlz_options_free", made);
  }
}
