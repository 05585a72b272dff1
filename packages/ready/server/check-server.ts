import type { Codes } from "@ddcmp/codec";
import { codesStillOurs, formatConfigDiagnostic, loadCodes } from "@ddcmp/config";
import { brokerAddress, checkBridge, socketAddress } from "@ddcmp/gateway";
import { Board, EmbeddedBoard } from "@ddcmp/icp";
import { Lines } from "@ddcmp/link";
import {
  checkFreewayListener,
  type FreewayListenOptions,
  FreewayServer,
  FreewayServerError,
  guardListener,
} from "@ddcmp/transport-freeway";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import type * as Scope from "effect/Scope";
import { at, blame } from "./blame.ts";
import { watchCertificates } from "./certificates.ts";
import { findClashes } from "./clashes.ts";
import { ownLine } from "./link-lines.ts";
import { bridgeOptionsOf, planLink, relayOf } from "./link-plan.ts";
import {
  CLIENT_TUNING,
  FIXED,
  linkNumber,
  pick,
  RELAYING,
  type ServerLink,
  type ServerSettings,
  TUNING,
} from "./settings.ts";
import { findSnmpMisfits, readSnmpUser } from "./snmp-settings.ts";

type Failure = { readonly message: string };

/** What checking a server's settings has found out. */
export interface Checked {
  readonly codes: Codes;
  /** The codes that a site's include files left as ours. */
  readonly codesStillOurs: ReadonlyArray<string>;
  readonly warnings: ReadonlyArray<string>;
  /** What is doubtful about the certificates, at the time that it is run. */
  readonly certificateWarnings: Effect.Effect<ReadonlyArray<string>>;
  /** Whether a program at this address may use a link's socket. */
  readonly allows: (address: string) => boolean;
}

export const listenOptionsOf = (settings: ServerSettings): FreewayListenOptions => {
  const { listen, allow, tlsCert: cert, tlsKey: key, tlsCa: ca } = settings;
  return { ...listen, allow, tls: (cert ?? key ?? ca) === undefined ? undefined : { cert, key, ca } };
};

const problemsOf = (
  owner: ServerLink | ServerSettings,
  names: ReadonlyArray<string>,
  check: Effect.Effect<unknown, Failure, Scope.Scope>,
): Effect.Effect<string[]> =>
  Effect.match(Effect.scoped(check), {
    onSuccess: () => [],
    onFailure: ({ message }) => [blame(owner, names, message)],
  });

/** Boards with no line open nothing, and refuse what the real ones would. */
const tryBoards = (settings: Parameters<typeof EmbeddedBoard.make>[0]) =>
  Effect.provideService(
    EmbeddedBoard.make({ ...settings, simulatedPairs: false }),
    Lines,
    Lines.fromSchemes([]),
  );

const listenerOf = ({ socket = "" }: ServerLink) => {
  const address = socketAddress.parse(socket);
  return address?.kind === "tcp-listen" || address?.kind === "udp-listen" ? address : undefined;
};

const findMisfits = (link: ServerLink, { boards = Infinity }: ServerSettings): string[] => {
  const misfit = (name: string, words: string): string => blame(link, [name, "portNo"], words);
  const isRelayed = relayOf(link) !== undefined;
  const why = isRelayed
    ? "is for a link that clients use, and not one with socket or mqtt"
    : "needs socket or mqtt";
  return [
    ...Object.keys(pick(link, isRelayed ? CLIENT_TUNING : RELAYING)).map((name) =>
      misfit(name, `${name} ${why}`),
    ),
    ...(link.socket !== undefined && link.mqtt !== undefined
      ? [misfit("mqtt", "a link takes socket or mqtt, not both")]
      : []),
    // It is not quoted, since it may hold a password.
    ...(link.mqtt === undefined || brokerAddress.parse(link.mqtt)
      ? []
      : [misfit("mqtt", `mqtt must be ${brokerAddress.expected}`)]),
    ...(link.board < boards
      ? []
      : [misfit("boardNo", `link ${linkNumber(link)} needs more than the ${boards} that boards gives`)]),
  ];
};

const checkLink = (link: ServerLink, settings: ServerSettings, lines: Lines): Effect.Effect<string[]> =>
  Effect.gen(function* () {
    const misfits = findMisfits(link, settings);
    if (misfits.length > 0) return misfits;
    const plan = planLink(link, settings);
    const [relay, listener] = [relayOf(link), listenerOf(link)];
    const tuning = {
      ...pick(plan, { ...TUNING, ...CLIENT_TUNING }),
      boards: link.board + 1,
      windows: { [linkNumber(link)]: 1 },
    };
    const problems = yield* Effect.all([
      problemsOf(link, ["line"], lines.check?.(ownLine(link)) ?? Effect.void),
      problemsOf(link, ["portNo"], tryBoards(tuning)),
      problemsOf(
        link,
        ["socket", "mqtt"],
        relay === undefined ? Effect.void : checkBridge(relay, bridgeOptionsOf(plan)),
      ),
      problemsOf(
        link,
        ["socket"],
        listener ? guardListener(listener.local.host, settings.allow ?? []) : Effect.void,
      ),
    ]);
    return problems.flat();
  });

/** Fails with a line for each problem, which begins with its place if a file gave it. It opens no line or port. */
export const checkSettings = (settings: ServerSettings): Effect.Effect<Checked, FreewayServerError, Lines> =>
  Effect.gen(function* () {
    const { links = [], allow = [], http, snmp } = settings;
    const lines = yield* Lines;
    const refuse = (problems: ReadonlyArray<string>): FreewayServerError =>
      new FreewayServerError({ message: [...new Set(problems)].join("\n") });
    const guard = yield* Effect.mapError(guardListener("127.0.0.1", allow), ({ message }) =>
      refuse([blame(settings, ["allow"], message)]),
    );
    const loopback = yield* guardListener("127.0.0.1", []);
    const site = yield* Effect.either(loadCodes(settings.codes ?? []));
    if (Either.isLeft(site)) return yield* refuse([blame(settings, ["codes"], site.left.message)]);
    const { codes, siteCodes, warnings } = site.right;
    const { tls, ...place } = listenOptionsOf(settings);
    const tryServer = Effect.flatMap(
      tryBoards({ ...pick(settings, { ...FIXED, ...TUNING, ...CLIENT_TUNING }), codes }),
      (board) => Effect.provideService(FreewayServer.overPipes(settings), Board, board),
    );
    const problems = yield* Effect.all([
      problemsOf(settings, ["listen"], checkFreewayListener(place)),
      problemsOf(settings, ["tlsCert", "tlsKey", "tlsCa"], checkFreewayListener({ tls })),
      problemsOf(settings, ["http"], http ? guardListener(http.host, allow) : Effect.void),
      problemsOf(settings, ["snmp"], snmp ? guardListener(snmp.host, allow) : Effect.void),
      problemsOf(settings, ["snmpSecrets"], readSnmpUser(settings)),
      Effect.succeed(findSnmpMisfits(settings).map(([name, words]) => at(settings.places?.[name], words))),
      problemsOf(settings, [], tryServer),
      ...links.map((link) => checkLink(link, settings, lines)),
      Effect.succeed(findClashes(settings)),
    ]);
    if (problems.flat().length > 0) return yield* refuse(problems.flat());
    return {
      codes,
      codesStillOurs: settings.codes?.length ? codesStillOurs(siteCodes) : [],
      warnings: warnings.map(formatConfigDiagnostic),
      certificateWarnings: yield* watchCertificates([
        tls?.cert,
        tls?.ca,
        ...links.flatMap((link) => [link.mqttCert, link.mqttCa]),
      ]),
      allows: (address) => guard.isAllowed(address) || loopback.isAllowed(address),
    };
  });

/**
 * Tests a server's settings and the files that they name, as `makeServer` and `reload` do, but opens no line or port.
 * It gives warnings, such as of a certificate that expires soon.
 */
export const checkServer = (
  settings: ServerSettings,
): Effect.Effect<ReadonlyArray<string>, FreewayServerError, Lines> =>
  Effect.flatMap(checkSettings(settings), ({ warnings, certificateWarnings }) =>
    Effect.map(certificateWarnings, (more) => [...warnings, ...more]),
  );
