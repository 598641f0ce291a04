// Both entries work on one module: the last that was loaded, unless it can do less than the one before.

import { Core } from "./core.js";

/** A compiled module, its bytes, or where to fetch them. */
export type Source = WebAssembly.Module | BufferSource | Response | URL | string;

let current: Core | undefined;

/** @internal */
export function loaded(): Core {
  if (!current) throw new TypeError("mlz is not loaded: await init() first");
  return current;
}

function adopt(instance: WebAssembly.Instance, mustBeFull: boolean): void {
  const core = new Core(instance);
  if (mustBeFull && !core.isFull) throw new TypeError("this entry needs mlz.wasm, and was given decode.wasm");
  if (core.isFull || !current?.isFull) current = core;
}

async function compile(source: Source): Promise<WebAssembly.Module> {
  if (source instanceof WebAssembly.Module) return source;
  const found = typeof source === "string" || source instanceof URL ? await fetch(source) : source;
  if (!(found instanceof Response)) return WebAssembly.compile(found as BufferSource);
  if (!found.ok) throw new Error(`mlz could not load ${found.url}: HTTP status ${found.status}`);
  const canStream = found.headers.get("content-type") === "application/wasm";
  return canStream ? WebAssembly.compileStreaming(found) : WebAssembly.compile(await found.arrayBuffer());
}

/** @internal */
export function loadSync(source: WebAssembly.Module | BufferSource, mustBeFull: boolean): void {
  const module = source instanceof WebAssembly.Module ? source : new WebAssembly.Module(source);
  adopt(new WebAssembly.Instance(module), mustBeFull);
}

const underWay = new Map<boolean, Promise<void>>();

/** @internal */
export async function load(source: Source | PromiseLike<Source> | undefined, own: () => URL, mustBeFull: boolean) {
  if (source !== undefined) return adopt(await WebAssembly.instantiate(await compile(await source)), mustBeFull);
  if (current && (current.isFull || !mustBeFull)) return;
  // Calls that overlap share one fetch, and one that failed can be tried again.
  const loading: Promise<void> = underWay.get(mustBeFull) ?? load(own(), own, mustBeFull);
  underWay.set(mustBeFull, loading);
  await loading.finally(() => underWay.delete(mustBeFull));
}
