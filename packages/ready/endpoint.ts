import { isIP } from "node:net";
import type { AddressOption } from "@ddcmp/link";
import { DEFAULT_FREEWAY_PORT } from "@ddcmp/transport-freeway";

/** A host and a TCP port. @internal */
export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

const ENDPOINT = /^(?:\[([^\]]{2,64})\]|([\w.-]{0,253}))(?::(\d{1,5}))?$/;

/** A host that is left out is loopback, and a port that is left out is the usual one. */
const endpoint = (leastPort: number, usualPort: number): AddressOption<Endpoint> => ({
  expected: `HOST:PORT, [IPV6]:PORT, HOST or PORT, with a port from ${leastPort} to 65535`,
  parse: (text) => {
    const match = ENDPOINT.exec(/^\d+$/.test(text) ? `:${text}` : text);
    if (match === null || text === "") return undefined;
    const [, ipv6, name, digits] = match;
    const port = digits === undefined ? usualPort : Number(digits);
    if (port < leastPort || port > 0xffff || (ipv6 !== undefined && isIP(ipv6) !== 6)) return undefined;
    return { host: ipv6 ?? (name || "127.0.0.1"), port };
  },
});

/** Reads the address of a server. @internal */
export const serverEndpoint: AddressOption<Endpoint> = endpoint(1, DEFAULT_FREEWAY_PORT);

/** Reads an address to listen on, where port 0 takes a free one. */
export const listenEndpointOr = (usualPort: number): AddressOption<Endpoint> => endpoint(0, usualPort);

/** Reads an address to send to. */
export const targetEndpointOr = (usualPort: number): AddressOption<Endpoint> => endpoint(1, usualPort);

/** `HOST:PORT`, with brackets around an IPv6 address. @internal */
export const showEndpoint = ({ host, port }: Endpoint): string =>
  host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
