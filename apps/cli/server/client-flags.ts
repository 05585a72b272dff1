import type { Codes } from "@ddcmp/codec";
import type { BoardError } from "@ddcmp/icp";
import { type Endpoint, serverEndpoint } from "@ddcmp/ready";
import { RemoteBoard, type RemoteBoardOptions } from "@ddcmp/transport-freeway";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { CliError } from "../shared/cli-error.ts";
import { switchFlag, textFlag, valueFlag } from "../shared/flags.ts";

/** The flags of every command that can use a server's links. */
export const clientFlags = {
  server: valueFlag("server", "HOST:PORT", serverEndpoint, "Use the links of this Freeway server"),
  tls: switchFlag("tls", "Reach the server by TLS; each --tls-* flag implies it"),
  tlsCa: textFlag(
    "tls-ca",
    "FILE",
    "Who must have signed the server's certificate (default: the system's list)",
  ),
  tlsCert: textFlag("tls-cert", "FILE", "A client certificate to show to the server, in PEM form"),
  tlsKey: textFlag("tls-key", "FILE", "The private key of --tls-cert"),
};

export interface ClientFlags {
  readonly server: Endpoint | undefined;
  readonly tls: boolean;
  readonly tlsCa: string | undefined;
  readonly tlsCert: string | undefined;
  readonly tlsKey: string | undefined;
}

/** What to give `RemoteBoard.make`, or `undefined` without `--server`. */
export const remoteBoardOptions = (
  flags: ClientFlags,
): Effect.Effect<RemoteBoardOptions | undefined, CliError> => {
  const { server, tlsCa: ca, tlsCert: cert, tlsKey: key } = flags;
  const tls = flags.tls || (ca ?? cert ?? key) !== undefined ? { ca, cert, key } : undefined;
  if (server === undefined && tls !== undefined)
    return new CliError({ message: "The --tls flags need --server HOST:PORT", exitCode: 2 });
  return Effect.succeed(server && { ...server, tls });
};

/** The boards of `--server`, connected until the scope closes, or `undefined` without that flag. */
export const connectToServer = (
  flags: ClientFlags,
  codes?: Codes,
): Effect.Effect<RemoteBoard | undefined, BoardError | CliError, Scope.Scope> =>
  Effect.flatMap(remoteBoardOptions(flags), (options) =>
    options === undefined ? Effect.succeed(undefined) : RemoteBoard.make({ ...options, codes }),
  );
