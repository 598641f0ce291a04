// A running instance of the WebAssembly module. Its exports are the functions of the C library, which are described in
// bindings/c/include/mlz.h, and a few more from bindings/c/src/wasm.rs.

import { type Bytes, type Data, bytesOf } from "./bytes.js";
import { MlzError } from "./error.js";

type ExportName = `mlz_${string}`;
type Argument = number | bigint;

// WebAssembly memory never shrinks, so streams pass through two buffers of fixed size and are never copied in whole.
/** @internal */
export const INPUT_BYTES = 64 << 10;
/** @internal */
export const OUTPUT_BYTES = 256 << 10;
/** The field offsets and the size of the structs `mlz_input` and `mlz_output`. */
const [DATA, SIZE, POSITION, BUFFER_STRUCT_BYTES] = [0, 4, 8, 12];
const RESULT_BYTES = 8;

function heapIsFull(): MlzError {
  return new MlzError("out of memory: the WebAssembly heap is full; call free() on unused objects", "out_of_memory");
}

/** @internal */
export class Core {
  readonly #exports: WebAssembly.Exports;
  readonly #memory: WebAssembly.Memory;
  readonly #inputBuffer: number;
  readonly #outputBuffer: number;
  /** Set when a call traps. A trap skips Rust's cleanup, so nothing in this instance can be trusted after one. */
  #trap: MlzError | undefined;

  // All calls share these three addresses.
  /** The address of an `mlz_input`. */
  readonly input: number;
  /** The address of an `mlz_output`. */
  readonly output: number;
  /** The address where a function stores its result. */
  readonly result: number;

  constructor(
    readonly module: WebAssembly.Module,
    instance = new WebAssembly.Instance(module),
  ) {
    this.#exports = instance.exports;
    if (!("mlz_allocate" in this.#exports)) throw new TypeError("this is not a module of mlz");
    if (!("mlz_decoder_step" in this.#exports))
      throw new TypeError("this .wasm file is from an older version of mlz: copy it from the package again");
    this.#memory = this.#exports.memory as WebAssembly.Memory;
    this.#inputBuffer = this.#allocate(INPUT_BYTES);
    this.#outputBuffer = this.#allocate(OUTPUT_BYTES);
    this.input = this.#allocate(BUFFER_STRUCT_BYTES);
    this.output = this.#allocate(BUFFER_STRUCT_BYTES);
    this.result = this.#allocate(RESULT_BYTES);
  }

  /** True for mlz.wasm, and false for decode.wasm. */
  get canEncode(): boolean {
    return "mlz_encoder_new" in this.#exports;
  }

  get hasTrapped(): boolean {
    return this.#trap !== undefined;
  }

  /** Calls a function that may allocate and returns an `mlz_status`. Throws unless that is `MLZ_OK`. */
  call(name: ExportName, ...args: Argument[]): void {
    const error = this.attempt(name, ...args);
    if (error) throw error;
  }

  /** Like `call`, but returns the function's error. It throws only if the function could not run, or trapped. */
  attempt(name: ExportName, ...args: Argument[]): Error | undefined {
    if (!this.invoke("mlz_refill_reserve")) throw heapIsFull();
    const status = this.invoke(name, ...args);
    return status === 0 ? undefined : this.#lastError(status);
  }

  /** Calls a function that frees memory. It never throws because of an earlier trap. */
  free(name: ExportName, ...args: Argument[]): void {
    if (!this.#trap) this.invoke(name, ...args);
  }

  /** Calls any function, and returns its result as an unsigned number. */
  invoke(name: ExportName, ...args: Argument[]): number {
    if (this.#trap) throw this.#trap;
    const exported = this.#exports[name] as ((...args: Argument[]) => number) | undefined;
    if (!exported) throw new TypeError('this needs the module of "mlz", and has that of "mlz/decode"');
    try {
      return exported(...args) >>> 0;
    } catch (cause) {
      if (!(cause instanceof WebAssembly.RuntimeError)) throw cause;
      const [code, reason] = this.invoke("mlz_last_allocation_failed")
        ? ["out_of_memory", "out of memory"]
        : ["internal", `mlz has a bug (${cause.message})`];
      this.#trap = new MlzError(`${reason}; existing mlz objects can no longer be used, so create new ones`, code);
      this.#trap.cause = cause;
      throw this.#trap;
    }
  }

  /** A view of the module's memory. It is valid only until the next call, which may move the memory. */
  view(address: number, size?: number): Uint8Array {
    return new Uint8Array(this.#memory.buffer, address, size);
  }

  /** Reads a pointer, a `size_t` or a `uint32_t`. */
  word(address: number): number {
    return new DataView(this.#memory.buffer).getUint32(address, true);
  }

  /** Reads `result` as a `bool`. */
  resultFlag(): boolean {
    return this.view(this.result, 1)[0] === 1;
  }

  /** Reads `result` as an `mlz_bytes`, and copies the bytes that it points to. */
  resultBytes(): Bytes {
    return this.view(this.word(this.result + DATA), this.word(this.result + SIZE)).slice();
  }

  /** Copies at most `INPUT_BYTES` bytes into the input buffer, and points `input` at them. */
  fillInput(bytes: Uint8Array): void {
    this.view(this.#inputBuffer, INPUT_BYTES).set(bytes);
    this.#point(this.input, this.#inputBuffer, bytes.length);
  }

  /** The number of bytes taken from `input` since it was filled. */
  get taken(): number {
    return this.word(this.input + POSITION);
  }

  /** Points `output` at `size` bytes of the output buffer, which holds at most `OUTPUT_BYTES`. */
  clearOutput(size: number): void {
    this.#point(this.output, this.#outputBuffer, size);
  }

  /** The number of bytes written to `output` since it was cleared. */
  get written(): number {
    return this.word(this.output + POSITION);
  }

  copyOutput(): Bytes {
    return this.view(this.#outputBuffer, this.written).slice();
  }

  /** Lends `use` a temporary buffer in the module's memory. */
  withBuffer<T>(size: number, use: (address: number) => T): T {
    const address = this.#allocate(size);
    try {
      return use(address);
    } finally {
      this.free("mlz_release", address, size);
    }
  }

  /** Lends `use` a temporary copy of `data` in the module's memory. */
  withCopy<T>(data: Data, use: (address: number, size: number) => T): T {
    const bytes = bytesOf(data);
    return this.withBuffer(bytes.length, (address) => {
      this.view(address, bytes.length).set(bytes);
      return use(address, bytes.length);
    });
  }

  #lastError(status: number): Error {
    const camelCase = (name: string) => name.toLowerCase().replace(/_(.)/g, (_, first: string) => first.toUpperCase());
    const code = this.#text(this.invoke("mlz_status_name", status));
    // The message names options as C does: MLZ_OPTION_SIZE_LIMIT becomes sizeLimit.
    const message = this.#text(this.invoke("mlz_last_error")).replace(/MLZ_OPTION_(\w+)/, (_, name) => camelCase(name));
    if (code === "invalid_option") return new RangeError(message);
    if (!this.invoke("mlz_last_offset", this.result)) return new MlzError(message, code);
    return new MlzError(message, code, Number(new DataView(this.#memory.buffer).getBigUint64(this.result, true)));
  }

  #allocate(size: number): number {
    const address = size < 2 ** 31 ? this.invoke("mlz_allocate", size) : 0;
    if (address === 0) throw new MlzError(`out of memory: ${size} bytes could not be allocated`, "out_of_memory");
    return address;
  }

  #point(struct: number, address: number, size: number): void {
    const fields = new DataView(this.#memory.buffer, struct, BUFFER_STRUCT_BYTES);
    fields.setUint32(DATA, address, true);
    fields.setUint32(SIZE, size, true);
    fields.setUint32(POSITION, 0, true);
  }

  /** Reads a C string of ASCII characters. */
  #text(address: number): string {
    const bytes = this.view(address);
    return String.fromCharCode(...bytes.subarray(0, bytes.indexOf(0)));
  }
}
