import { keepOpening } from "@ddcmp/gateway";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import type * as Scope from "effect/Scope";
import { planLink, relayOf } from "./link-plan.ts";
import type { Parts } from "./parts.ts";
import { type LinkHost, serveLink } from "./serve-link.ts";
import type { ServedLink, ServerChanges } from "./server.ts";
import { linkNumber, type ServerLink, type ServerSettings } from "./settings.ts";

interface LinkHome {
  readonly host: LinkHost;
  readonly served: Map<string, ServedLink>;
  readonly forClients: Parts<string, ServerLink>;
  readonly relayed: Parts<string, ServerLink>;
  readonly unlessStopping: (open: Effect.Effect<unknown>) => Effect.Effect<unknown, unknown>;
}

/** Gives the way to make a server's links those of some settings. A link whose plan is the same is not touched. */
export const linkChanger = (
  home: LinkHome,
): ((settings: ServerSettings) => Effect.Effect<Omit<ServerChanges, "needRestart">>) => {
  const { host, served, forClients, relayed, unlessStopping } = home;

  // A file that passed the check may have changed since. That must cost no other link its turn.
  const keepServing = (plan: ServerLink, number: string): Effect.Effect<void, never, Scope.Scope> => {
    const { board, link, name } = plan;
    let said: string | undefined;
    const tell = ({ message: cause }: { readonly message: string }): Effect.Effect<void> => {
      if (cause === said) return Effect.void;
      said = cause;
      const entry = Effect.logError("link cannot be set up; trying again each second");
      return Effect.annotateLogs(entry, { board, link, cause, ...(name !== undefined && { name }) });
    };
    const serve = Effect.flatMap(serveLink(plan, host), (running) => {
      served.set(number, running);
      return Effect.addFinalizer(() => Effect.sync(() => served.delete(number)));
    });
    return keepOpening(Effect.tapError(serve, tell), () => {});
  };

  const open = (plan: ServerLink): Effect.Effect<void> => {
    const parts = relayOf(plan) === undefined ? forClients : relayed;
    const opening = unlessStopping(parts.openMissing(new Map([[linkNumber(plan), plan]]), keepServing));
    // Opened within a concurrent `forEach`, a link's finalizers would be cut short when the reload's fiber ends.
    return Effect.flatMap(Effect.forkDaemon(Effect.ignore(opening)), Fiber.join);
  };

  return (settings) =>
    Effect.gen(function* () {
      const plans = new Map(settings.links?.map((link) => [linkNumber(link), planLink(link, settings)]));
      const added = [...plans.keys()].filter((number) => !forClients.has(number) && !relayed.has(number));
      // A line or a port may pass from one link to another, so only a link that keeps its own opens before all have closed.
      const reopen = (old: ServerLink, number: string): Effect.Effect<void> => {
        const plan = plans.get(number);
        return plan?.line === old.line && relayOf(plan) === relayOf(old) ? open(plan) : Effect.void;
      };
      const closing = [forClients, relayed].map((parts) => parts.closeStale(plans, reopen));
      const closed = (yield* Effect.all(closing, { concurrency: 2 })).flat();
      yield* Effect.forEach(plans.values(), open);
      return {
        added,
        replaced: closed.filter((number) => plans.has(number)),
        removed: closed.filter((number) => !plans.has(number)),
      };
    });
};
