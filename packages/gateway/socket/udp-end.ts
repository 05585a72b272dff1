import { createSocket, type RemoteInfo } from "node:dgram";
import { lookup } from "node:dns/promises";
import { readFile } from "node:fs/promises";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { type BridgeError, systemProblem, unavailable } from "../errors.ts";
import type { SocketEndOptions } from "./framing.ts";
import { type HostPort, showHostPort } from "./socket-address.ts";

const RECEIVE_BUFFER_SIZE = 4 * 1024 * 1024;
const KERNEL_POLL_INTERVAL = "500 millis";

const LINE_END = Uint8Array.of(0x0a);

const isLoopback = (ip: string): boolean => /^(127\.|::1$)/.test(ip);

const resolve = ({ host, port }: HostPort, family?: number) =>
  Effect.tryPromise({
    try: async () => {
      const found = await lookup(host, { all: true, family });
      // A name such as localhost has both kinds of address, and most programs listen on IPv4.
      return { ...(found.find((each) => each.family === 4) ?? (found[0] as (typeof found)[0])), port };
    },
    catch: (error) => unavailable(`Cannot use ${host}: ${systemProblem(error)}`),
  });

/** The datagrams that Linux threw away because the socket's buffer was full. Other systems do not tell. */
const kernelDrops = async (family: number, port: number): Promise<number> => {
  const table = await readFile(`/proc/net/udp${family === 6 ? "6" : ""}`, "latin1").catch(() => "");
  const suffix = `:${port.toString(16).toUpperCase().padStart(4, "0")}`;
  const rows = table.split("\n").map((row) => row.trim().split(/\s+/));
  return Number(rows.find((fields) => fields[1]?.endsWith(suffix))?.at(-1)) || 0;
};

/**
 * One message in each datagram. With a `peer`, they go to it and are taken from its host alone. Otherwise they go to
 * whoever sent last, and are held until someone has. UDP cannot hold a sender back, so what does not fit is counted.
 */
export const openUdp = (
  places: { readonly peer?: HostPort; readonly local: HostPort | undefined },
  { inbound, outbound, longest, framing, allows, notify, setStatus }: SocketEndOptions,
): Effect.Effect<void, BridgeError, Scope.Scope> =>
  Effect.gen(function* () {
    const peer = places.peer && (yield* resolve(places.peer));
    const loopback = { host: peer?.family === 6 ? "::1" : "127.0.0.1", port: 0 };
    const local = yield* resolve(places.local ?? loopback, peer?.family);
    if (peer !== undefined && isLoopback(local.address) && !isLoopback(peer.address)) {
      const remedy = "add ?listen=HOST:PORT with an address of this machine";
      return yield* unavailable(`${peer.address} cannot be reached from loopback; ${remedy}`);
    }
    const socket = createSocket({
      type: local.family === 6 ? "udp6" : "udp4",
      recvBufferSize: RECEIVE_BUFFER_SIZE,
    });
    let target: Pick<RemoteInfo, "address" | "port"> | undefined = peer;
    const showTarget = (): void =>
      setStatus(
        target === undefined
          ? { ready: false, detail: "no program has sent a datagram yet" }
          : { ready: true, detail: `sending to ${showHostPort(target.address, target.port)}` },
      );
    const take = (datagram: Uint8Array): void => {
      if (framing.marksDatagrams) framing.reader(inbound, longest).push(Buffer.concat([datagram, LINE_END]));
      else if (datagram.length > longest) inbound.turnAway(`longer than ${longest} bytes`);
      else inbound.take(new Uint8Array(datagram));
    };

    outbound.onMessages = () => {
      // A reload may have shut it out, and UDP has no connection that would ever end.
      if (peer === undefined && target !== undefined && !allows(target.address)) {
        target = undefined;
        showTarget();
      }
      if (target === undefined) return;
      for (const message of outbound.give()) {
        const datagram = framing.marksDatagrams ? framing.write([message], outbound) : message;
        socket.send(datagram, target.port, target.address, (error) => {
          if (outbound.underWay === 0) return;
          if (error) outbound.drop(`the datagram could not be sent: ${systemProblem(error)}`);
          else outbound.deliver(1);
        });
      }
    };
    socket.on("message", (datagram, sender) => {
      if (peer !== undefined && sender.address !== peer.address)
        return inbound.turnAway(`sent by another host, ${sender.address}`);
      if (peer === undefined) {
        if (!allows(sender.address))
          return inbound.turnAway(`sent from ${sender.address}, which is not allowed`);
        target = sender;
        showTarget();
      }
      if (datagram.length > 0 && inbound.room === 0) inbound.turnAway("the link could not take them in time");
      else if (datagram.length > 0) take(datagram);
      inbound.onMessages();
      outbound.onMessages();
    });

    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        outbound.onMessages = () => {};
        outbound.recall(outbound.underWay, "the bridge stopped while they were being sent");
        socket.close();
      }),
    );
    yield* Effect.async<void, BridgeError>((resume) => {
      const place = showHostPort(local.address, local.port);
      socket.on("error", (error) =>
        resume(unavailable(`Cannot listen on ${place}: ${systemProblem(error)}`)),
      );
      socket.bind(local.port, local.address, () => resume(Effect.void));
    });
    const { address, port } = socket.address();
    notify(`listening on ${showHostPort(address, port)}`, "info");
    showTarget();
    outbound.onMessages();

    let counted = 0;
    const countKernelDrops = Effect.map(
      Effect.promise(() => kernelDrops(local.family, port)),
      (drops) => {
        if (drops > counted) inbound.turnAway("the system's receive buffer was full", drops - counted);
        counted = Math.max(counted, drops);
      },
    );
    yield* Effect.addFinalizer(() => countKernelDrops);
    yield* Effect.forkScoped(Effect.forever(Effect.delay(countKernelDrops, KERNEL_POLL_INTERVAL)));
  });
