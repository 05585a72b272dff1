import { brokerAddress, socketAddress } from "@ddcmp/gateway";
import { parseLineAddress } from "@ddcmp/link";
import { DEFAULT_FREEWAY_PORT } from "@ddcmp/transport-freeway";
import * as Either from "effect/Either";
import { type Endpoint, listenEndpointOr, showEndpoint } from "../endpoint.ts";
import { blame } from "./blame.ts";
import { shareALine, stationClash } from "./link-lines.ts";
import { linkNumber, type ServerLink, type ServerSettings } from "./settings.ts";

/** Something that only one can have, unless they are stations of one line. */
interface Claim {
  readonly parameter: string;
  readonly what: string;
}

const portClaim = (parameter: string, protocol: "tcp" | "udp", local: Endpoint | undefined): Claim[] =>
  local?.port ? [{ parameter, what: `${protocol}-listen://${showEndpoint(local)}` }] : [];

/** A simulated cable has two ends, and a peer may answer two calls, so those are nobody's alone. */
const lineClaims = (line: string): Claim[] => {
  const address = Either.getOrUndefined(parseLineAddress(line.trim()));
  if (address === undefined) return [];
  const { scheme, target, options } = address;
  const local = (text = ""): Endpoint | undefined => listenEndpointOr(0).parse(text);
  return scheme === "serial" || scheme === "framer"
    ? [{ parameter: "line", what: `${scheme}:${target}` }]
    : portClaim(
        "line",
        scheme === "udp" ? "udp" : "tcp",
        local(scheme === "tcp-listen" ? target : options.get("listen")),
      );
};

const linkClaims = (link: ServerLink): Claim[] => {
  const [socket, broker] = [socketAddress.parse(link.socket ?? ""), brokerAddress.parse(link.mqtt ?? "")];
  return [
    { parameter: "portNo", what: `the number ${linkNumber(link)}` },
    ...lineClaims(link.line),
    ...(socket === undefined || socket.kind === "tcp"
      ? []
      : portClaim("socket", socket.kind === "tcp-listen" ? "tcp" : "udp", socket.local)),
    ...(broker
      ? [{ parameter: "mqtt", what: `the client ID ${broker.clientId} at ${showEndpoint(broker)}` }]
      : []),
  ];
};

const nameOf = (link: ServerLink): string => `link ${link.name ?? linkNumber(link)}`;

const findStationClashes = (links: ReadonlyArray<ServerLink>): string[] =>
  links.flatMap((link, index) => {
    for (const other of links.slice(0, index)) {
      const words = stationClash(link, other);
      if (words !== undefined) return [blame(link, ["line"], `${nameOf(other)} ${words}`)];
    }
    return [];
  });

/** A line for each number, device, port or client ID that two parts of a server's settings both need. */
export const findClashes = (settings: ServerSettings): string[] => {
  const { listen = { host: "127.0.0.1", port: DEFAULT_FREEWAY_PORT }, http, snmp, links = [] } = settings;
  const claims = [
    ...[
      ...portClaim("listen", "tcp", listen),
      ...portClaim("http", "tcp", http),
      ...portClaim("snmp", "udp", snmp),
    ].map((claim) => ({ ...claim, link: undefined, who: claim.parameter })),
    ...links.flatMap((link) =>
      linkClaims(link).map((claim) => ({
        ...claim,
        link,
        who: nameOf(link),
      })),
    ),
  ];
  const holders = new Map<string, typeof claims>();
  const taken = claims.flatMap((claim) => {
    const { what, link, parameter } = claim;
    const earlier = holders.get(what) ?? [];
    holders.set(what, [...earlier, claim]);
    const rival = earlier.find(
      (other) =>
        !(
          parameter === "line" &&
          other.parameter === "line" &&
          link &&
          other.link &&
          shareALine(link, other.link)
        ),
    );
    return rival === undefined
      ? []
      : [blame(link ?? settings, [parameter], `${rival.who} has ${what} already`)];
  });
  return [...taken, ...findStationClashes(links)];
};
