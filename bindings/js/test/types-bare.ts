// Uses the package's types with neither the DOM library nor @types/node. This file is compiled but never run.

import { compress } from "mlz";
import { decompress } from "mlz/decode";

export const bytes: Uint8Array = decompress(compress(new Uint8Array()));
// @ts-expect-error The result is not text.
export const text: string = compress(bytes);
