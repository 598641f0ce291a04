// Loads the WebAssembly module. "mlz" and "mlz/decode" share one instance: the one that was loaded last, except that
// decode.wasm never replaces mlz.wasm. An object keeps using the instance that it was created in.

import type { Data } from "./bytes.js";
import { Core } from "./core.js";

/** A compiled `WebAssembly.Module`, or the bytes of a .wasm file. */
// `WebAssembly.Module` cannot be named without the DOM library, which declares it as an empty interface anyway.
export type SyncSource = Data | object;

/** A compiled `WebAssembly.Module`, the bytes of a .wasm file, a `Response` with them, or their URL. */
export type Source = SyncSource | string;

/** @internal */
export type ModuleFile = "mlz.wasm" | "decode.wasm";

let current: Core | undefined;

/**
 * The instance in which to create new objects.
 * @internal
 */
export function loaded(): Core {
  if (!current) throw new TypeError("mlz is not loaded: await init() first");
  if (current.hasTrapped) current = new Core(current.module);
  return current;
}

function adopt(file: ModuleFile, core: Core): void {
  if (file === "mlz.wasm" && !core.canEncode)
    throw new TypeError("this entry needs mlz.wasm, and was given decode.wasm");
  if (core.canEncode || !current?.canEncode) current = core;
}

/** An error that says where the file was looked for, and how to serve it. */
function loadError(file: ModuleFile, url: string, cause: unknown): Error {
  const reason = cause instanceof Error ? cause.message : String(cause);
  const remedy = `Serve node_modules/mlz/dist/${file} and pass its URL to init()`;
  const inVite = `With Vite, get the URL from: import url from "mlz/${file}?url"`;
  return new Error(`mlz could not load ${url || file}: ${reason}. ${remedy}. ${inVite}`, { cause });
}

/** The first four bytes of every .wasm file. */
const MAGIC = "\0asm";

async function compileResponse(response: Response): Promise<WebAssembly.Module> {
  if (!response.ok) throw new Error(`HTTP status ${response.status}`);
  const type = response.headers.get("content-type");
  if (type === "application/wasm") return WebAssembly.compileStreaming(response);
  const bytes = new Uint8Array(await response.arrayBuffer());
  // Many servers answer a request for a missing file with the site's index.html.
  if (String.fromCharCode(...bytes.subarray(0, MAGIC.length)) !== MAGIC)
    throw new Error(`the response is ${type ?? "of an unknown type"}, not WebAssembly`);
  return WebAssembly.compile(bytes);
}

async function compile(file: ModuleFile, source: Source): Promise<WebAssembly.Module> {
  const isUrl = typeof source === "string" || source instanceof URL;
  if (!isUrl && !(source instanceof Response))
    return source instanceof WebAssembly.Module ? source : WebAssembly.compile(source as BufferSource);
  try {
    return await compileResponse(isUrl ? await fetch(source) : source);
  } catch (cause) {
    throw loadError(file, isUrl ? String(source) : source.url, cause);
  }
}

async function loadFrom(file: ModuleFile, source: Source): Promise<void> {
  const module = await compile(file, source);
  adopt(file, new Core(module, await WebAssembly.instantiate(module)));
}

/** Loads in progress from the default source. Overlapping calls share one, and one that failed can be tried again. */
const inProgress = new Map<ModuleFile, Promise<void>>();

/**
 * The body of `init`.
 * @internal
 */
export async function load(
  file: ModuleFile,
  source: Source | PromiseLike<Source> | undefined,
  defaultSource: () => Source,
): Promise<void> {
  if (source !== undefined) return loadFrom(file, await source);
  if (current && (current.canEncode || file === "decode.wasm")) return;
  let loading = inProgress.get(file);
  if (!loading) {
    try {
      loading = loadFrom(file, defaultSource()).finally(() => inProgress.delete(file));
    } catch (cause) {
      // A bundle that is not an ES module has no `import.meta.url` to resolve the file against.
      throw loadError(file, "", cause);
    }
    inProgress.set(file, loading);
  }
  await loading;
}

/**
 * The body of `initSync`.
 * @internal
 */
export function loadSync(file: ModuleFile, source: SyncSource): void {
  adopt(file, new Core(source instanceof WebAssembly.Module ? source : new WebAssembly.Module(source as BufferSource)));
}
