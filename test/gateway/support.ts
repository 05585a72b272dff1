export const bytes = (text) => new TextEncoder().encode(text);

export const held = ({ taken, delivered, inDoubt, dropped }) => taken - delivered - inDoubt - dropped;

/** The framing is written out here, so that our own code is not its own witness. */
export const withLengths = (messages) =>
  Buffer.concat(
    messages.flatMap((message) => [Buffer.of(message.length >> 8, message.length & 0xff), message]),
  );

/** Gathers the length-prefixed messages from a socket. */
export const reading = (socket) => {
  const got = [];
  let rest = Buffer.alloc(0);
  socket.on("error", () => {});
  socket.on("data", (chunk) => {
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= 2 && rest.length >= 2 + rest.readUInt16BE(0)) {
      got.push(new Uint8Array(rest.subarray(2, 2 + rest.readUInt16BE(0))));
      rest = rest.subarray(2 + rest.readUInt16BE(0));
    }
  });
  return { socket, got };
};
