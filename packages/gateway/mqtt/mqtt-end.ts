import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { type BridgeError, badSettings } from "../errors.ts";
import type { BrokerAddress } from "./broker-address.ts";
import { type BrokerFiles, type BrokerSecrets, readBrokerFiles } from "./broker-files.ts";
import { type BrokerEndOptions, Connection, type Dialling } from "./connection.ts";
import { Refusal } from "./refusal.ts";

const TICK = "250 millis";
const LEAST_REDIAL_MS = 100;
const MOST_REDIAL_MS = 2000;

const loadClient: Effect.Effect<Dialling["connect"], BridgeError> = Effect.flatten(
  Effect.promise(async (): Promise<Effect.Effect<Dialling["connect"], BridgeError>> => {
    // Only inside `try` does Bun bundle a program whose optional packages are not installed.
    try {
      return Effect.succeed((await import("mqtt")).default.connect);
    } catch (error) {
      const [cause] = (error as Error).message.split("\n");
      return Effect.fail(
        badSettings(`MQTT needs the optional package mqtt (npm install mqtt), which did not load: ${cause}`),
      );
    }
  }),
);

/** Fails if no connection could be tried with these settings. */
export const checkBroker = (address: BrokerAddress, files: BrokerFiles): Effect.Effect<void, BridgeError> =>
  !address.usesTls && (files.mqttCa ?? files.mqttCert ?? files.mqttKey) !== undefined
    ? badSettings("TLS files for the broker need an mqtts:// address")
    : Effect.all([readBrokerFiles(files), loadClient], { discard: true });

/** Keeps a connection to a broker until the scope closes. */
export const openBroker = (
  address: BrokerAddress,
  options: BrokerEndOptions,
): Effect.Effect<void, BridgeError, Scope.Scope> =>
  Effect.gen(function* () {
    const { notify, setStatus } = options;
    const connect = yield* loadClient;
    const refusal = new Refusal(options.outbound, `${address.topic}/in`);
    let protocolVersion: Dialling["protocolVersion"] = 5;
    let connection: Connection | undefined;
    let hadSession = false;
    let redialMs = LEAST_REDIAL_MS;
    let said: string | undefined;
    let secrets: BrokerSecrets = yield* readBrokerFiles(options);
    let fileFault: string | undefined;

    const readFilesAgain = Effect.match(readBrokerFiles(options), {
      onSuccess: (read) => {
        [secrets, fileFault] = [read, undefined];
      },
      onFailure: ({ message }) => {
        if (message !== fileFault) notify(`${message}; using what the files held before`, "warn");
        fileFault = message;
      },
    });
    const onConnect = (hasSession: boolean): void => {
      said = undefined;
      notify("connected to the broker", "info");
      if (hadSession && !hasSession)
        notify(
          `the broker has forgotten our session, and any messages for ${address.topic}/out with it; turn its persistence on`,
          "warn",
        );
      hadSession = true;
    };
    const call = Effect.gen(function* () {
      yield* readFilesAgain;
      const current = new Connection(
        { connect, address, secrets, protocolVersion, refusal },
        options,
        onConnect,
      );
      connection = current;
      // Only a connection that has lasted earns a quick redial, or two clients with one ID would spin.
      const tick = Effect.sync(() => {
        current.tick();
        if (said === undefined) redialMs = Math.max(LEAST_REDIAL_MS, redialMs / 2);
      });
      yield* Effect.race(current.closed.await, Effect.forever(Effect.delay(tick, TICK)));
      yield* current.part;
      if (!current.isTooNew || protocolVersion === 4)
        return current.problem ?? "the broker closed the connection";
      protocolVersion = 4;
      return "the broker lacks MQTT 5, and under 3.1.1 it cannot tell us when it refuses a message";
    });
    const rest = (problem: string): Effect.Effect<void> => {
      setStatus({ ready: false, detail: problem });
      if (problem !== said) notify(`${problem}; dialling again`, "warn");
      said = problem;
      redialMs = Math.min(MOST_REDIAL_MS, redialMs * 2);
      return Effect.sleep(redialMs / 2);
    };

    setStatus({ ready: false, detail: "dialling the broker" });
    yield* Effect.addFinalizer(() => connection?.part ?? Effect.void);
    yield* Effect.forkScoped(Effect.interruptible(Effect.forever(Effect.flatMap(call, rest))));
  });
