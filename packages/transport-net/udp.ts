import { createSocket, type Socket } from "node:dgram";
import { isIP } from "node:net";
import { ClientSlot, LineError, type LineStatus, Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import {
  cannotListen,
  describeSocketError,
  type NetEndpoint,
  type NetLine,
  resolveHost,
  showEndpoint,
} from "./endpoint.ts";
import { canReach, UdpPeer } from "./udp-peer.ts";

/** Room for a full window of the largest frames. The OS may grant less. */
const RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024;

const unavailable = (message: string): LineError => new LineError({ reason: "unavailable", message });

/** IP addresses of one family for both ends. */
const resolveEnds = (
  peer: NetEndpoint,
  local: NetEndpoint,
): Effect.Effect<[NetEndpoint, NetEndpoint], LineError> =>
  Effect.gen(function* () {
    const resolve = ({ host }: NetEndpoint) =>
      Effect.tryPromise({
        try: () => resolveHost(host),
        catch: (error) => unavailable(`Cannot find ${host}: ${describeSocketError(error)}`),
      });
    const peers = yield* resolve(peer);
    for (const from of yield* resolve(local)) {
      const to = peers.find((ip) => canReach(from, ip));
      if (to !== undefined)
        return [
          { ...peer, host: to },
          { ...local, host: from },
        ];
    }
    const everywhere = showEndpoint({ ...local, host: isIP(peers[0] ?? "") === 6 ? "::" : "0.0.0.0" });
    return yield* unavailable(
      `Cannot reach ${showEndpoint(peer)} from ${showEndpoint(local)}. Listen on an address that can, or on ${everywhere}`,
    );
  });

const bind = (local: NetEndpoint): Effect.Effect<Socket, LineError, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.async<Socket, LineError>((resume) => {
      const socket = createSocket(isIP(local.host) === 6 ? "udp6" : "udp4");
      const fail = (error: Error): void => {
        socket.close();
        resume(Effect.fail(cannotListen(local, error)));
      };
      socket.once("error", fail);
      socket.bind(local.port, local.host, () => resume(Effect.succeed(socket.off("error", fail))));
    }),
    (socket) => Effect.async<void>((resume) => void socket.close(() => resume(Effect.void))),
  );

/** Opens a line of one frame a datagram. With no connection to lose, it has carrier whenever DTR is high. */
export const openUdpLine = (
  name: string,
  peerName: NetEndpoint,
  localName: NetEndpoint,
  followsPort: boolean,
): Effect.Effect<NetLine, LineError, Scope.Scope> =>
  Effect.gen(function* () {
    const [{ host: ip }, local] = yield* resolveEnds(peerName, localName);
    const socket = yield* bind(local);
    yield* Effect.ignore(Effect.try(() => socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES)));
    const listening = { host: local.host, port: socket.address().port };
    const timers = yield* Timers.make;
    const slot = new ClientSlot(name);
    let dtr = false;
    let closed = false;
    let busy = false;
    let trouble: string | undefined;
    const peer = new UdpPeer({
      named: peerName,
      ip,
      localIp: local.host,
      followsPort,
      resolve: resolveHost,
      now: timers.now,
      changed: () => slot.client?.statusChanged?.(),
    });

    // A refused or failed datagram is a lost frame, which DDCMP mends.
    const noteError = (error: Error): void => {
      trouble = describeSocketError(error);
      slot.client?.statusChanged?.();
    };
    socket.on("error", noteError);
    socket.on("message", (datagram, { address, port }) => {
      const bytes = new Uint8Array(datagram.buffer, datagram.byteOffset, datagram.length);
      if (!(peer.admits(bytes, address, port) && dtr && bytes.length > 0)) return;
      trouble = undefined;
      slot.client?.receive(bytes);
    });

    const wake = (): void => {
      const { client } = slot;
      if (busy || !dtr || client === undefined) return;
      busy = true;
      const frame = client.pull(0);
      if (frame === undefined) {
        busy = false;
        return;
      }
      peer.sending();
      socket.send(frame, peer.endpoint.port, peer.endpoint.host, (error) => {
        if (error) noteError(error);
        if (client === slot.client) client.sent();
        busy = false;
        wake();
      });
    };

    const setDtr = (high: boolean): Effect.Effect<void> =>
      Effect.sync(() => {
        if (high === dtr || closed) return;
        dtr = high;
        slot.client?.carrier(high);
        wake();
      });
    yield* Effect.addFinalizer(() =>
      Effect.map(setDtr(false), () => {
        closed = true;
      }),
    );

    const describe = (): string => {
      const here = `listening on ${showEndpoint(listening)}`;
      if (!dtr) return `${here}, but DTR is low`;
      const ignored =
        peer.stranger && `ignored a datagram from ${showEndpoint(peer.stranger)}, which is not the peer`;
      const remark = ignored ?? trouble;
      return `${here} and sending to ${showEndpoint(peer.endpoint)}${remark === undefined ? "" : `: ${remark}`}`;
    };

    const status = (): LineStatus => {
      const silence = peer.hint ?? (trouble && `sending to ${showEndpoint(peer.endpoint)} fails: ${trouble}`);
      return { carrier: dtr, rate: undefined, detail: describe(), ...(silence && { hints: { silence } }) };
    };

    return {
      name,
      listening,
      traits: { modes: ["sync", "async"], framed: true },
      status,
      attach: slot.attach,
      configure: () => Effect.void,
      wake,
      setDtr,
    };
  });
