import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import * as HttpServerResponse from "@effect/platform/HttpServerResponse";
import * as Effect from "effect/Effect";
import * as FiberSet from "effect/FiberSet";
import type * as Scope from "effect/Scope";

export type Response = HttpServerResponse.HttpServerResponse;

const FAILED = HttpServerResponse.text("The monitor failed; see the server's log\n", { status: 500 });

/** Answers HTTP requests until the scope closes, and gives the port. An answer's body is text or bytes, not a stream. */
export const listen = (
  { host, port }: { readonly host: string; readonly port: number },
  answer: (request: IncomingMessage) => Effect.Effect<Response>,
): Effect.Effect<number, NodeJS.ErrnoException, Scope.Scope> =>
  Effect.gen(function* () {
    const fork = yield* FiberSet.makeRuntime();
    const server = createServer((request, response) =>
      Effect.suspend(() => answer(request)).pipe(
        Effect.catchAllDefect((defect) =>
          Effect.as(Effect.logError("a monitor request failed", defect), FAILED),
        ),
        Effect.map(({ status, headers, body }) =>
          response.writeHead(status, { ...headers }).end(body._tag === "Uint8Array" ? body.body : undefined),
        ),
        fork,
      ),
    );
    const open = Effect.async<void, NodeJS.ErrnoException>((resume) => {
      server.on("error", (error) => resume(Effect.fail(error)));
      server.listen(port, host, () => resume(Effect.void));
    });
    // A browser's open connection must not hold up a shutdown.
    const close = Effect.async<void>((resume) => {
      server.close(() => resume(Effect.void));
      server.closeAllConnections();
    });
    yield* Effect.acquireRelease(open, () => close);
    return (server.address() as AddressInfo).port;
  });
