/**
 * Thrown when the input is damaged, truncated, in another format or over a limit, when it needs another dictionary or
 * base, and when memory runs out.
 *
 * It extends `TypeError`, because that is what the standard `DecompressionStream` throws for bad data.
 */
export class MlzError extends TypeError {
  override name = "MlzError";

  /** The cause, as a name that never changes, such as `"truncated"`, `"corrupt"` or `"size_limit"`. */
  readonly code: string;

  /**
   * The position in the compressed input where the damaged header or block starts, or where truncated input ends.
   * It is `undefined` for errors that have no position, such as an exceeded limit.
   */
  readonly offset: number | undefined;

  constructor(message: string, code: string, offset?: number) {
    super(message);
    this.code = code;
    this.offset = offset;
  }
}
