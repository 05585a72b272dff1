import { createSocket, type RemoteInfo } from "node:dgram";
import { lookup } from "node:dns/promises";
import { readFile } from "node:fs/promises";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { CliError } from "../../shared/cli-error.ts";
import type { SocketEndOptions } from "./flow.ts";
import { type HostPort, showHostPort, socketProblem } from "./socket-address.ts";

const RECEIVE_BUFFER_SIZE = 4 * 1024 * 1024;
const KERNEL_POLL_INTERVAL = "500 millis";

const isLoopback = (ip: string): boolean => /^(127\.|::1$)/.test(ip);

const resolve = ({ host, port }: HostPort, family?: number) =>
  Effect.tryPromise({
    try: async () => {
      const found = await lookup(host, { all: true, family });
      // A name such as localhost has both kinds of address, and most programs listen on IPv4.
      return { ...(found.find((each) => each.family === 4) ?? (found[0] as (typeof found)[0])), port };
    },
    catch: (error) => new CliError({ message: `Cannot use ${host}: ${socketProblem(error)}` }),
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
  { inbound, outbound, longest, notify }: SocketEndOptions,
): Effect.Effect<void, CliError, Scope.Scope> =>
  Effect.gen(function* () {
    const peer = places.peer && (yield* resolve(places.peer));
    const loopback = { host: peer?.family === 6 ? "::1" : "127.0.0.1", port: 0 };
    const local = yield* resolve(places.local ?? loopback, peer?.family);
    if (peer !== undefined && isLoopback(local.address) && !isLoopback(peer.address)) {
      const remedy = "add ?listen=HOST:PORT with an address of this machine";
      return yield* new CliError({ message: `${peer.address} cannot be reached from loopback; ${remedy}` });
    }
    const socket = createSocket({
      type: local.family === 6 ? "udp6" : "udp4",
      recvBufferSize: RECEIVE_BUFFER_SIZE,
    });
    let target: Pick<RemoteInfo, "address" | "port"> | undefined = peer;
    let sending = 0;

    outbound.onMessages = () => {
      if (target === undefined) return;
      for (const message of outbound.waiting.splice(0)) {
        sending++;
        socket.send(message, target.port, target.address, (error) => {
          if (sending === 0) return;
          sending--;
          if (error) outbound.lose("dropped", 1, `the datagram could not be sent: ${socketProblem(error)}`);
          else outbound.deliver(1);
        });
      }
    };
    socket.on("message", (datagram, sender) => {
      if (peer !== undefined && sender.address !== peer.address)
        return inbound.turnAway("sent by another host");
      if (peer === undefined) target = sender;
      if (datagram.length > longest) inbound.turnAway(`longer than ${longest} bytes`);
      else if (datagram.length > 0 && inbound.room === 0)
        inbound.turnAway("the link could not take them in time");
      else if (datagram.length > 0) inbound.take(new Uint8Array(datagram));
      inbound.onMessages();
      outbound.onMessages();
    });

    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        outbound.onMessages = () => {};
        outbound.lose("inDoubt", sending, "the bridge stopped while they were being sent");
        sending = 0;
        socket.close();
      }),
    );
    yield* Effect.async<void, CliError>((resume) => {
      const place = showHostPort(local.address, local.port);
      socket.on("error", (error) =>
        resume(new CliError({ message: `Cannot listen on ${place}: ${socketProblem(error)}` })),
      );
      socket.bind(local.port, local.address, () => resume(Effect.void));
    });
    const { address, port } = socket.address();
    notify(`listening on ${showHostPort(address, port)}`);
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
