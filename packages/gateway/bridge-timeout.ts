import { untilStalled } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import type { Bridge } from "./bridge.ts";
import { BridgeError } from "./errors.ts";
import type { FlowCounts } from "./flow.ts";

/** Fails once a link has been down, or a flow's messages have stood still, for the whole timeout, as `bridge --timeout` does. */
export const bridgeTimeout = (
  bridge: Bridge,
  timeout: Duration.Duration | undefined,
): Effect.Effect<never, BridgeError> => {
  const after = (progress: () => number | undefined, complaint: (time: string) => string) =>
    Effect.flatMap(
      untilStalled(timeout, progress),
      () => new BridgeError({ reason: "unavailable", message: complaint(Duration.format(timeout ?? 0)) }),
    );
  return [
    ...bridge.links.map(({ name, status }) =>
      after(
        () => (status().health.up ? undefined : 0),
        (time) =>
          `The link on ${name} ${status().state === "running" ? "has been down for" : "did not start within"} ${time}: ${status().health.message}`,
      ),
    ),
    ...bridge.report().flows.map(({ to }, index) =>
      after(
        () => {
          const { taken, delivered, inDoubt, dropped } = bridge.report().flows[index] as FlowCounts;
          return taken === delivered + inDoubt + dropped ? undefined : delivered;
        },
        (time) => `No message could be delivered to ${to} for ${time}`,
      ),
    ),
  ].reduce((first, next) => Effect.raceFirst(first, next));
};
