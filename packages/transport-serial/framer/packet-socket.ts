import type { LineError } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import type { Device } from "../device-line.ts";
import { cannotOpen } from "../open-error.ts";
import { C, STRUCT, viewOf } from "../system/abi.ts";
import { Channel, type ChannelUser } from "../system/channel.ts";
import { asideCallsOf, errorName, type Libc } from "../system/libc.ts";
import { ADDRESS_PREFIX, ETHERTYPE } from "./packets.ts";

const { ifreq, sockaddr_ll, sockaddr_un } = STRUCT;
const LIST_THEM = "`ddcmp ports` lists the framers";

/** A socket for the framer's packets on its interface. */
export interface PacketSocket extends Device {
  /** The interface's Ethernet address. */
  readonly host: Uint8Array;
}

interface Interface {
  readonly index: number;
  readonly host: Uint8Array;
}

const findInterface = (libc: Libc, fd: number, name: string): Either.Either<Interface, LineError> => {
  const refuse = (cause: string): Either.Either<never, LineError> =>
    Either.left(cannotOpen(name, "unavailable", cause));
  const [index, address, flags] = [C.SIOCGIFINDEX, C.SIOCGIFHWADDR, C.SIOCGIFFLAGS].map((request) => {
    const bytes = new Uint8Array(ifreq.size);
    bytes.set(new TextEncoder().encode(name), ifreq.ifr_name);
    return libc.ioctl(fd, request, bytes) < 0 ? undefined : bytes;
  });
  if (!index || !address || !flags)
    return refuse(`there is no such interface. Check that the framer is plugged in; ${LIST_THEM}`);
  const host = address.subarray(ifreq["ifr_hwaddr.sa_data"]).slice(0, 6);
  const text = Array.from(host, (byte) => byte.toString(16).padStart(2, "0")).join(":");
  if (!text.startsWith(ADDRESS_PREFIX))
    return refuse(
      `it is not a framer, as its address ${text} does not start with ${ADDRESS_PREFIX}; ${LIST_THEM}`,
    );
  if ((viewOf(flags).getUint16(ifreq.ifr_flags, true) & C.IFF_UP) === 0)
    return refuse(`the interface is down. Bring it up with \`sudo ip link set ${name} up\``);
  return Either.right({ index: viewOf(index).getInt32(ifreq.ifr_ifindex, true), host });
};

/** Any number of programs can share an interface, so an abstract socket name is the lock. It ends with its holder. */
const lockAddress = ({ index }: Interface): Uint8Array => {
  const address = new Uint8Array(sockaddr_un.size);
  viewOf(address).setUint16(sockaddr_un.sun_family, C.AF_UNIX, true);
  const name = new TextEncoder().encode(`\0ddcmp-framer-${index}`);
  address.set(name, sockaddr_un.sun_path);
  return address.subarray(0, sockaddr_un.sun_path + name.length);
};

const linkAddress = ({ index }: Interface): Uint8Array => {
  const address = new Uint8Array(sockaddr_ll.size);
  viewOf(address).setUint16(sockaddr_ll.sll_family, C.AF_PACKET, true);
  viewOf(address).setUint16(sockaddr_ll.sll_protocol, ETHERTYPE);
  viewOf(address).setInt32(sockaddr_ll.sll_ifindex, index, true);
  return address;
};

const explain = (name: string, result: number): LineError => {
  if (result === -C.EADDRINUSE)
    return cannotOpen(name, "in-use", "another ddcmp line holds it. Stop that one first");
  const forbidden = result === -C.EPERM || result === -C.EACCES;
  const remedy =
    "permission denied. Run as root, or with CAP_NET_RAW (in systemd, AmbientCapabilities=CAP_NET_RAW)";
  return cannotOpen(name, "unavailable", forbidden ? remedy : errorName(result));
};

const packetSocket = (libc: Libc, fd: number, lock: number, host: Uint8Array): PacketSocket => {
  let channel: Channel | undefined;
  let released: Promise<void> | undefined;
  return {
    host,
    start: (user: ChannelUser) => {
      channel = new Channel(libc, fd, user);
      const result = channel.start();
      return result < 0 ? errorName(result) : undefined;
    },
    write: (bytes) => channel?.write(bytes) ?? 0,
    stop: () => {
      released ??= channel?.stop();
    },
    close: Effect.gen(function* () {
      // Linux waits for every processor to let go of a packet socket, which takes tens of milliseconds.
      yield* asideCallsOf(libc).close(fd);
      libc.close(lock);
      if (released !== undefined) yield* Effect.promise(async () => released);
    }),
  };
};

export const openPacketSocket = (libc: Libc, name: string): Either.Either<PacketSocket, LineError> => {
  const opened: number[] = [];
  const check = (result: number): Either.Either<number, LineError> =>
    result < 0 ? Either.left(explain(name, result)) : Either.right(result);
  const socket = Either.gen(function* () {
    const lock = yield* check(libc.socket(C.AF_UNIX, C.SOCK_DGRAM | C.SOCK_CLOEXEC, 0));
    opened.push(lock);
    const found = yield* findInterface(libc, lock, name);
    yield* check(libc.bind(lock, lockAddress(found)));
    // Protocol 0 takes in nothing until it is bound, so no other interface's packet can slip in.
    const fd = yield* check(libc.socket(C.AF_PACKET, C.SOCK_RAW | C.SOCK_NONBLOCK | C.SOCK_CLOEXEC, 0));
    opened.push(fd);
    yield* check(libc.bind(fd, linkAddress(found)));
    return packetSocket(libc, fd, lock, found.host);
  });
  if (Either.isLeft(socket)) for (const fd of opened.reverse()) libc.close(fd);
  return socket;
};
