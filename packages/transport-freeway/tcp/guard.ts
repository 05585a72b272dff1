import { lookup } from "node:dns/promises";
import * as net from "node:net";
import * as Effect from "effect/Effect";
import { FreewayServerError } from "../errors.ts";
import { isLoopbackAddress, parseAllowList } from "./allow-list.ts";
import { describeSocketError } from "./socket-pipe.ts";

const resolve = (host: string): Effect.Effect<string, string> =>
  net.isIP(host) !== 0
    ? Effect.succeed(host)
    : Effect.tryPromise({
        try: async () => (await lookup(host)).address,
        catch: (error) => `Cannot listen on ${host}: ${describeSocketError(error)}`,
      });

/**
 * The server's rule for a listener with no authentication, for others that run beside it. Gives the IP address to
 * bind and the test of a client's address. It fails if other machines could connect and `allow` is empty.
 * @internal
 */
export const guardListener = (
  name: string,
  allow: ReadonlyArray<string>,
): Effect.Effect<
  { readonly host: string; readonly isAllowed: (address: string) => boolean },
  FreewayServerError
> =>
  Effect.gen(function* () {
    const isAllowed = yield* parseAllowList(allow);
    const host = yield* resolve(name);
    if (allow.length > 0 || isLoopbackAddress(host)) return { host, isAllowed };
    return yield* Effect.fail(
      `${host} can be reached from other machines, and there is no authentication. Say who may connect with --allow CIDR (\`allow\` in a file or in code)`,
    );
  }).pipe(Effect.mapError((message) => new FreewayServerError({ message })));
