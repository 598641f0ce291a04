/** Binary input: an `ArrayBuffer`, a `SharedArrayBuffer`, or any view of one, such as a `Uint8Array` or a `Buffer`. */
export type Data = ArrayBufferLike | ArrayBufferView;

/** Binary output: a `Uint8Array` that the caller owns. */
// From TypeScript 5.7 this means `Uint8Array<ArrayBuffer>`, which older versions would reject if it were spelled out.
export type Bytes = ReturnType<Uint8Array["slice"]>;

/**
 * Views `data` as bytes, without copying it.
 * @internal
 */
export function bytesOf(data: Data): Uint8Array {
  if (ArrayBuffer.isView(data)) return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  // `instanceof` would reject a buffer from another realm, such as an iframe.
  if (/^\[object (Shared)?ArrayBuffer]$/.test(Object.prototype.toString.call(data))) return new Uint8Array(data);
  throw new TypeError("mlz takes an ArrayBuffer or a view of one, such as a Uint8Array");
}

/**
 * Concatenates `pieces`. A single piece is returned without a copy.
 * @internal
 */
export function join<Piece extends Uint8Array>(pieces: readonly Piece[]): Piece | Bytes {
  if (pieces.length === 1) return pieces[0]!;
  const whole = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  let position = 0;
  for (const piece of pieces) {
    whole.set(piece, position);
    position += piece.length;
  }
  return whole;
}
