/** @internal */
export function fromBase64(encoded: string): Uint8Array {
  // Node.js has a much faster decoder. Naming `Buffer` directly would make some bundlers add a polyfill.
  if (globalThis.Buffer) return globalThis.Buffer.from(encoded, "base64");
  const text = atob(encoded);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}
