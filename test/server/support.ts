import { connect } from "node:net";
import { fromHex } from "ddcmp";
import { until } from "../support/until.ts";

/** Bytes from hexadecimal, where `00*8` is eight zeros. */
export const bytes = (text) =>
  Buffer.from(fromHex(text.replace(/00\*(\d+)/g, (_, count) => "00 ".repeat(count))).right);

const word = (value) => value.toString(16).padStart(4, "0");

/** Packets are built here by hand, so that our own encoder is not its own witness. */
export const tsi = (type, command, data = "") =>
  bytes(`00000014 0000${word(bytes(data).length)} 00000000 ${word(type)} ${word(command)} 00*4 ${data}`);

export const freeway = (type, command, { client = 7, session = 0, data = "" } = {}) =>
  tsi(
    2,
    0,
    `00*8 000c 0014 ${word(type)} ${word(command)} 0000 ${word(client)} ${word(session)} 00*22 ${data}`,
  );

export const bind = (size = 1200) => tsi(1, 1, `${word(size)} 0014 00*6`);
export const openIcp = (name = "icp0") => freeway(1, 1, { data: Buffer.from(`${name}\0`).toString("hex") });
export const attachLink = (session, link = 1) =>
  freeway(2, 1, { session, data: `00*4 0010 0800 4000 00*6 0008 0000 0${link}00 00*10` });

/** A client that is only a socket. */
export const rawClient = async (port, options = {}) => {
  const socket = connect({ host: "127.0.0.1", port, ...options });
  let [held, isClosed] = [Buffer.alloc(0), false];
  socket.on("error", () => {});
  socket.on("data", (chunk) => {
    held = Buffer.concat([held, chunk]);
  });
  socket.on("close", () => {
    isClosed = true;
  });
  await new Promise((resolve) => socket.once("connect", resolve));
  const next = async () => {
    await until(() => held.length >= 20 && held.length >= 20 + held.readUInt32BE(4));
    const packet = held.subarray(0, 20 + held.readUInt32BE(4));
    held = held.subarray(packet.length);
    const [status, session] = packet.length >= 64 ? [packet.readUInt16BE(36), packet.readUInt16BE(40)] : [];
    return { packet, command: packet.readUInt16BE(14), status, session, data: packet.subarray(64) };
  };
  const ask = (packet) => {
    socket.write(packet);
    return next();
  };
  return { socket, next, ask, closed: () => until(() => isClosed).then(() => held) };
};

export const boundClient = async (port) => {
  const client = await rawClient(port);
  await client.ask(bind());
  return client;
};
