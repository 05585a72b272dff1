import { brokerAddress, socketAddress } from "@ddcmp/gateway";
import { parseLineAddress } from "@ddcmp/link";
import { DEFAULT_FREEWAY_PORT } from "@ddcmp/transport-freeway";
import * as Either from "effect/Either";
import { type Endpoint, listenEndpointOr, showEndpoint } from "../endpoint.ts";
import { blame } from "./blame.ts";
import { linkNumber, type ServerLink, type ServerSettings } from "./settings.ts";

/** Something that only one can have, unless each is a different station on it. */
interface Claim {
  readonly parameter: string;
  readonly what: string;
  readonly station?: string | undefined;
}

const portClaim = (parameter: string, protocol: "tcp" | "udp", local: Endpoint | undefined): Claim[] =>
  local?.port ? [{ parameter, what: `${protocol}-listen://${showEndpoint(local)}` }] : [];

/** A simulated cable has two ends, and a peer may answer two calls, so those are nobody's alone. */
const lineClaims = (line: string): Claim[] => {
  const address = Either.getOrUndefined(parseLineAddress(line.trim()));
  if (address === undefined) return [];
  const { scheme, target, options } = address;
  const local = (text = ""): Endpoint | undefined => listenEndpointOr(0).parse(text);
  const claims =
    scheme === "serial" || scheme === "framer"
      ? [{ parameter: "line", what: `${scheme}:${target}` }]
      : portClaim(
          "line",
          scheme === "udp" ? "udp" : "tcp",
          local(scheme === "tcp-listen" ? target : options.get("listen")),
        );
  const station = options.has("role") ? (options.get("station") ?? "1") : undefined;
  return claims.map((claim) => ({ ...claim, station }));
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

/** A line for each number, device, port or client ID that two parts of a server's settings both need. */
export const findClashes = (settings: ServerSettings): string[] => {
  const { listen = { host: "127.0.0.1", port: DEFAULT_FREEWAY_PORT }, http, snmp, links = [] } = settings;
  const claims = [
    ...[
      ...portClaim("listen", "tcp", listen),
      ...portClaim("http", "tcp", http),
      ...portClaim("snmp", "udp", snmp),
    ].map((claim) => ({ ...claim, owner: settings, who: claim.parameter })),
    ...links.flatMap((link) =>
      linkClaims(link).map((claim) => ({
        ...claim,
        owner: link,
        who: `link ${link.name ?? linkNumber(link)}`,
      })),
    ),
  ];
  const holders = new Map<string, typeof claims>();
  return claims.flatMap((claim) => {
    const { what, station, owner, parameter } = claim;
    const earlier = holders.get(what) ?? [];
    holders.set(what, [...earlier, claim]);
    const rival = earlier.find((other) => station === undefined || (other.station ?? station) === station);
    return rival === undefined ? [] : [blame(owner, [parameter], `${rival.who} has ${what} already`)];
  });
};
