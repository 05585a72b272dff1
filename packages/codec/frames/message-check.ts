/**
 * Finds the first value that cannot be sent as a message of up to `longest` bytes, and says why.
 * @internal
 */
export const findBadMessage = (
  messages: ReadonlyArray<unknown>,
  longest: number,
): { readonly at: number; readonly reason: string } | undefined => {
  const at = messages.findIndex(
    (message) => !(message instanceof Uint8Array) || message.length === 0 || message.length > longest,
  );
  if (at === -1) return undefined;
  const bad = messages[at];
  const found = bad instanceof Uint8Array ? `${bad.length} bytes` : `a value of type ${typeof bad}`;
  return { at, reason: `A message is a Uint8Array of 1 to ${longest} bytes, not ${found}` };
};
