import {
  type BytePipe,
  type FreewayListener,
  type FreewayPipeServer,
  type FreewayServerError,
  listenForFreeway,
} from "@ddcmp/transport-freeway";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { type Endpoint, showEndpoint } from "../endpoint.ts";
import { listenOptionsOf } from "./check-server.ts";
import { Parts } from "./parts.ts";
import type { ServerSettings } from "./settings.ts";

/** A server's Freeway port, which a reload may move or give other rules. Connections that are open stay. */
export interface FrontDoor {
  address(): Endpoint;
  apply(settings: ServerSettings): Effect.Effect<void, FreewayServerError>;
  /** Clients wait until this is called, so that none finds its link missing. */
  admit(): void;
}

export const makeFrontDoor = (freeway: FreewayPipeServer, scope: Scope.Scope): Effect.Effect<FrontDoor> =>
  Effect.map(Parts.make<"port", { readonly listen: Endpoint | undefined }>(scope), (parts) => {
    let listener: FreewayListener;
    let early: BytePipe[] | undefined = [];
    const accept = (pipe: BytePipe): void => void (early?.push(pipe) ?? freeway.accept(pipe));
    return {
      address: () => ({ host: listener.host, port: listener.port }),
      apply: (settings) =>
        Effect.gen(function* () {
          const options = listenOptionsOf(settings);
          const plans = new Map([["port", { listen: settings.listen }] as const]);
          yield* parts.closeStale(plans);
          const opened = yield* parts.openMissing(plans, () =>
            Effect.map(listenForFreeway(options, accept), (made) => {
              listener = made;
            }),
          );
          if (opened.length === 0) yield* listener.setAccess(options);
        }),
      admit: () => {
        for (const pipe of early ?? []) freeway.accept(pipe);
        early = undefined;
      },
    };
  });

export const logListening = (door: FrontDoor, { tlsCert, tlsCa }: ServerSettings): Effect.Effect<void> =>
  Effect.annotateLogs(Effect.logInfo("listening"), {
    address: showEndpoint(door.address()),
    tls: tlsCert === undefined ? "off" : tlsCa === undefined ? "on" : "client-certificates",
  });
