import { lookup } from "node:dns/promises";
import { isIP } from "node:net";
import { type AddressOption, badAddress, type Line, type LineAddress, LineError } from "@ddcmp/link";
import * as Effect from "effect/Effect";

/** A host and a port. An IPv6 host has no brackets. */
export interface NetEndpoint {
  readonly host: string;
  readonly port: number;
}

/** A line over a network. */
export interface NetLine extends Line {
  /** Where it listens, if it does, with the real port if 0 was asked for. */
  readonly listening: NetEndpoint | undefined;
}

const LOOPBACK = "127.0.0.1";
const MAX_HOST_LENGTH = 253;
const ENDPOINT = /^(?:(?:\[([^\]]+)\]|([\w.-]*)):)?(\d{1,5})\/?$/;

const split = (text: string): NetEndpoint | undefined => {
  const [, ipv6, name = "", port] = ENDPOINT.exec(text) ?? [];
  if (port === undefined || Number(port) > 65_535 || name.length > MAX_HOST_LENGTH) return undefined;
  if (ipv6 !== undefined && isIP(ipv6) !== 6) return undefined;
  return { host: ipv6 ?? name, port: Number(port) };
};

export const peerEndpoint: AddressOption<NetEndpoint> = {
  expected: "HOST:PORT or [IPV6]:PORT, with a port from 1 to 65535",
  parse: (text) => {
    const endpoint = split(text);
    return endpoint?.host === "" || endpoint?.port === 0 ? undefined : endpoint;
  },
};

export const localEndpoint: AddressOption<NetEndpoint> = {
  expected: "PORT, HOST:PORT or [IPV6]:PORT, with a port from 0 to 65535",
  parse: (text) => {
    const endpoint = split(text);
    return endpoint && { host: endpoint.host || LOOPBACK, port: endpoint.port };
  },
};

export const readTarget = (
  address: LineAddress,
  kind: AddressOption<NetEndpoint>,
): Effect.Effect<NetEndpoint, LineError> => {
  const endpoint = kind.parse(address.target);
  if (endpoint !== undefined) return Effect.succeed(endpoint);
  return Effect.fail(badAddress(address.text, `after ${address.scheme}:// must come ${kind.expected}`));
};

export const showEndpoint = ({ host, port }: NetEndpoint): string =>
  host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;

/** One spelling for each IP address: IPv6 at its shortest and without a zone, and IPv4 never inside IPv6. */
export const plainIp = (ip: string): string => {
  const [bare = ""] = ip.replace(/^::ffff:(?=.*\.)/i, "").split("%");
  return isIP(bare) === 6 ? new URL(`http://[${bare}]`).hostname.slice(1, -1) : bare;
};

export const isLoopback = (ip: string): boolean => /^(127\.|::1$)/.test(plainIp(ip));

/** Every IP address of a host. */
export const resolveHost = async (host: string): Promise<string[]> =>
  isIP(host) ? [host] : (await lookup(host, { all: true })).map(({ address }) => address);

const CAUSES: Record<string, string> = {
  EACCES: "permission denied",
  EADDRINUSE: "the port is in use",
  EADDRNOTAVAIL: "this machine has no such address",
  EAFNOSUPPORT: "this machine has no such address",
  EAI_AGAIN: "the name could not be looked up",
  ECONNREFUSED: "connection refused",
  ECONNRESET: "connection reset",
  EHOSTUNREACH: "no route to the host",
  ENETUNREACH: "no route to the network",
  ENOTFOUND: "no such host",
  EPIPE: "connection reset",
  ETIMEDOUT: "no answer",
};

const REMEDIES: Record<string, string> = {
  EACCES: ". Ports below 1024 need privilege",
  EADDRINUSE: ". Stop the program that holds it, or choose another port",
};

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? "";

/** A socket's error in words that are the same on every runtime. */
export const describeSocketError = (error: unknown): string =>
  CAUSES[codeOf(error)] ?? (error as Error).message;

export const cannotListen = (endpoint: NetEndpoint, error: unknown): LineError =>
  new LineError({
    reason: codeOf(error) === "EADDRINUSE" ? "in-use" : "unavailable",
    message: `Cannot listen on ${showEndpoint(endpoint)}: ${describeSocketError(error)}${REMEDIES[codeOf(error)] ?? ""}`,
  });
