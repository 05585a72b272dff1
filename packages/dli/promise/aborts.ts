import type { SendOutcome } from "@ddcmp/link";

/** Reasons that already tell of one call, each with its own words. */
const claimed = new WeakMap<Error, string>();

const copyOf = (reason: Error): Error => {
  const { name, message, stack } = reason;
  const copy: Error =
    reason instanceof DOMException
      ? new DOMException(message, name)
      : Object.setPrototypeOf(Object.assign(new Error(message), reason), Object.getPrototypeOf(reason));
  const hidden = (value: unknown): PropertyDescriptor => ({ value, configurable: true, writable: true });
  return Object.defineProperties(copy, { name: hidden(name), stack: hidden(stack), cause: hidden(reason) });
};

/**
 * A signal's reason, with what the aborted call has to tell. Programs compare a rejection with `signal.reason`, so
 * the first call gets the reason itself. Others under the same signal have facts of their own, and get a copy.
 */
export const abortedWith = (reason: unknown, facts: object, words: string): unknown => {
  if (!(reason instanceof Error)) return reason;
  const error = claimed.has(reason) || !Object.isExtensible(reason) ? copyOf(reason) : reason;
  const before = claimed.get(reason) ?? reason.message;
  claimed.set(reason, before);
  // A program's own error keeps its own words.
  if (reason instanceof DOMException) {
    const message = `${before.replace(/\.$/, "")}: ${words}`;
    const stack = [`${reason.name}: ${message}`, ...(reason.stack?.match(/^\s+at .*$/gm) ?? [])].join("\n");
    for (const [key, value] of Object.entries({ message, stack }))
      Object.defineProperty(error, key, { value, configurable: true, writable: true });
  }
  return Object.assign(error, facts);
};

/**
 * Whether a send's rejection says what became of its messages, as it does after a halt and after an abort.
 *
 * @example
 * await session.sendAll(messages, { signal }).catch((error) => {
 *   if (hasSendOutcome(error)) console.log(error.name, error.acknowledged, error.transmitted);
 * });
 */
export const hasSendOutcome = (error: unknown): error is Error & SendOutcome =>
  error instanceof Error && "transmitted" in error && "unconfirmed" in error && "acknowledged" in error;
