// A loaded module. Its exports are the C library's, so bindings/c/include/mlz.h says what each does.

/** The input is damaged, foreign or over a limit, or needs another dictionary or base; or memory ran out. */
export class MlzError extends Error {
  override name = "MlzError";

  /** `code` is a word that never changes, such as `"truncated"`, `"corrupt"` or `"size_limit"`. */
  constructor(
    message: string,
    readonly code: string,
  ) {
    super(message);
  }
}

export type Data = ArrayBufferLike | ArrayBufferView;
export type Bytes = Uint8Array<ArrayBuffer>;

/** @internal */
export function bytesOf(data: Data): Uint8Array {
  if (ArrayBuffer.isView(data)) return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  // `instanceof` would refuse the buffers of other realms.
  if (/^\[object (Shared)?ArrayBuffer]$/.test(Object.prototype.toString.call(data))) return new Uint8Array(data);
  throw new TypeError("mlz takes an ArrayBuffer or a view of one, such as a Uint8Array");
}

/** @internal */
export function join(pieces: readonly Uint8Array[]): Bytes {
  const whole = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  pieces.reduce((at, piece) => (whole.set(piece, at), at + piece.length), 0);
  return whole;
}

type Argument = number | bigint;

// Streams pass through two fixed buffers, since a module never gives memory back.
const INPUT_BYTES = 64 << 10;
const OUTPUT_BYTES = 256 << 10;
/** An `mlz_input` or `mlz_output`: where its fields lie, and its size. */
const [DATA, SIZE, POSITION, BUFFER_STRUCT_BYTES] = [0, 4, 8, 12];
const RESULT_BYTES = 8;

/** @internal */
export class Core {
  readonly #exports: WebAssembly.Exports;
  readonly #memory: WebAssembly.Memory;
  readonly #inputRoom: number;
  readonly #outputRoom: number;
  /** The addresses of an `mlz_input`, an `mlz_output`, and room for any result. All calls share them. */
  readonly input: number;
  readonly output: number;
  readonly result: number;

  constructor(instance: WebAssembly.Instance) {
    this.#exports = instance.exports;
    if (!("mlz_allocate" in this.#exports)) throw new TypeError("this is not a module of mlz");
    this.#memory = this.#exports.memory as WebAssembly.Memory;
    this.#inputRoom = this.#allocate(INPUT_BYTES);
    this.#outputRoom = this.#allocate(OUTPUT_BYTES);
    this.input = this.#allocate(BUFFER_STRUCT_BYTES);
    this.output = this.#allocate(BUFFER_STRUCT_BYTES);
    this.result = this.#allocate(RESULT_BYTES);
  }

  get isFull(): boolean {
    return "mlz_encoder_new" in this.#exports;
  }

  /** Returns the function's result as it is, unsigned. */
  invoke(name: `mlz_${string}`, ...args: Argument[]): number {
    const exported = this.#exports[name] as ((...args: Argument[]) => number) | undefined;
    if (!exported) throw new TypeError('this needs the module of "mlz", and has that of "mlz/decode"');
    return exported(...args) >>> 0;
  }

  /** Throws unless the function's status is `MLZ_OK`. */
  call(name: `mlz_${string}`, ...args: Argument[]): void {
    const status = this.invoke(name, ...args);
    if (status !== 0) throw this.error(status);
  }

  error(status: number): Error {
    const camelCase = (name: string) => name.toLowerCase().replace(/_(.)/g, (_, first: string) => first.toUpperCase());
    const code = this.#text(this.invoke("mlz_status_name", status));
    const message = this.#text(this.invoke("mlz_last_error")).replace(/MLZ_OPTION_(\w+)/, (_, name) => camelCase(name));
    return code === "invalid_option" ? new RangeError(message) : new MlzError(message, code);
  }

  /** It lasts until the next call, which may move the memory. */
  view(address: number, size?: number): Uint8Array {
    return new Uint8Array(this.#memory.buffer, address, size);
  }

  word(address: number): number {
    return new DataView(this.#memory.buffer).getUint32(address, true);
  }

  /** A copy of the `mlz_bytes` in `result`. */
  resultBytes(): Bytes {
    return this.view(this.word(this.result + DATA), this.word(this.result + SIZE)).slice();
  }

  /** Puts as much of the start of `bytes` in `input` as fits. */
  fillInput(bytes: Uint8Array): void {
    const piece = bytes.subarray(0, INPUT_BYTES);
    this.view(this.#inputRoom).set(piece);
    this.#point(this.input, this.#inputRoom, piece.length);
  }

  get taken(): number {
    return this.word(this.input + POSITION);
  }

  clearOutput(): void {
    this.#point(this.output, this.#outputRoom, OUTPUT_BYTES);
  }

  copyOutput(): Bytes {
    return this.view(this.#outputRoom, this.word(this.output + POSITION)).slice();
  }

  withRoom<T>(size: number, use: (address: number) => T): T {
    const address = this.#allocate(size);
    try {
      return use(address);
    } finally {
      this.invoke("mlz_release", address, size);
    }
  }

  withCopy<T>(data: Data, use: (address: number, size: number) => T): T {
    const bytes = bytesOf(data);
    return this.withRoom(bytes.length, (address) => (this.view(address).set(bytes), use(address, bytes.length)));
  }

  #allocate(size: number): number {
    const address = size < 2 ** 31 ? this.invoke("mlz_allocate", size) : 0;
    if (address === 0) throw new MlzError(`out of memory: ${size} bytes could not be allocated`, "out_of_memory");
    return address;
  }

  #point(struct: number, address: number, size: number): void {
    const fields = new DataView(this.#memory.buffer, struct);
    fields.setUint32(DATA, address, true);
    fields.setUint32(SIZE, size, true);
    fields.setUint32(POSITION, 0, true);
  }

  #text(address: number): string {
    const bytes = this.view(address);
    return String.fromCharCode(...bytes.subarray(0, bytes.indexOf(0)));
  }
}
