import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** Changes one direction of one connection. It may keep state. */
export type Harm = (bytes: Buffer) => Uint8Array;

export interface Relay {
  readonly port: number;
  /** Breaks the connections that are open. */
  cut(): void;
  close(): void;
}

/** Passes each caller on to a loopback port. `makeHarm` gets 0 for the way there and 1 for the way back. */
export const startRelay = async (
  target: number,
  makeHarm: (way: number) => Harm = () => (bytes) => bytes,
): Promise<Relay> => {
  const sockets = new Set<Socket>();
  const pass = (from: Socket, to: Socket, harm: Harm): void => {
    sockets.add(from.setNoDelay(true));
    from.on("data", (bytes: Buffer) => to.write(harm(bytes)) || from.pause());
    to.on("drain", () => from.resume());
    from.on("error", () => {});
    from.on("close", () => {
      sockets.delete(from);
      to.destroy();
    });
  };
  const server = createServer((caller) => {
    const onward = connect(target, "127.0.0.1");
    pass(caller, onward, makeHarm(0));
    pass(onward, caller, makeHarm(1));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const cut = (): void => {
    for (const socket of sockets) socket.destroy();
  };
  const close = (): void => {
    server.close();
    cut();
  };
  return { port: (server.address() as AddressInfo).port, cut, close };
};

/** Inverts each bit with the chance `ber`. `random` gives numbers from 0 to 1. */
export const bitErrors = (ber: number, random: () => number): Harm => {
  const gap = (): number => Math.floor(Math.log(1 - random()) / Math.log(1 - ber));
  let next = gap();
  return (bytes) => {
    for (; next < 8 * bytes.length; next += 1 + gap())
      bytes[next >> 3] = (bytes[next >> 3] as number) ^ (1 << (next & 7));
    next -= 8 * bytes.length;
    return bytes;
  };
};
