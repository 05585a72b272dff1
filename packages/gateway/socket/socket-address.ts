import { isIP } from "node:net";
import type { AddressOption } from "@ddcmp/link";

export interface HostPort {
  readonly host: string;
  readonly port: number;
}

/** Where ordinary programs meet the bridge. */
export type SocketAddress = { readonly text: string } & (
  | { readonly kind: "tcp-listen" | "udp-listen"; readonly local: HostPort }
  | { readonly kind: "tcp"; readonly peer: HostPort }
  | { readonly kind: "udp"; readonly peer: HostPort; readonly local: HostPort | undefined }
);

const LONGEST_ADDRESS = 600;
const FORM = /^(tcp|udp)(-listen)?:\/\/([^?]+)(?:\?listen=(.+))?$/i;
const HOST_PORT = /^(?:(?:\[([^\]]+)\]|([\w.-]*)):)?(\d{1,5})$/;

/** A listener may leave out its host, which is then loopback, and may ask for port 0. */
const readHostPort = (text: string, isLocal: boolean): HostPort | undefined => {
  const [, ipv6, name, port] = HOST_PORT.exec(text) ?? [];
  const host = ipv6 ?? (name || (isLocal ? "127.0.0.1" : undefined));
  if (port === undefined || host === undefined || (ipv6 !== undefined && isIP(ipv6) !== 6)) return undefined;
  return Number(port) <= 65_535 && (isLocal || Number(port) > 0) ? { host, port: Number(port) } : undefined;
};

const parse = (text: string): SocketAddress | undefined => {
  const [, scheme, listens, target = "", listen] = (text.length <= LONGEST_ADDRESS && FORM.exec(text)) || [];
  const isTcp = scheme?.toLowerCase() === "tcp";
  const place = readHostPort(target, listens !== undefined);
  if (place === undefined || (listen !== undefined && (isTcp || listens))) return undefined;
  if (listens) return { text, kind: isTcp ? "tcp-listen" : "udp-listen", local: place };
  if (isTcp) return { text, kind: "tcp", peer: place };
  const local = listen === undefined ? undefined : readHostPort(listen, true);
  return listen !== undefined && local === undefined ? undefined : { text, kind: "udp", peer: place, local };
};

/**
 * Reads the address of a socket.
 *
 * @internal
 */
export const socketAddress: AddressOption<SocketAddress> = {
  expected:
    "tcp-listen://[HOST:]PORT, tcp://HOST:PORT, udp-listen://[HOST:]PORT or udp://HOST:PORT[?listen=[HOST:]PORT]",
  parse,
};

export const showHostPort = (host: string | undefined, port: number | undefined): string =>
  host?.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
