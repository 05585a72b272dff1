import type { LineError } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import { cannotOpen } from "../open-error.ts";
import { Libc } from "../system/libc.ts";
import { acquireLibc } from "../system/native-libc.ts";
import { ttyPorts } from "./ffi/tty-port.ts";
import { isNode, loadNodeSystem, NodeSystem } from "./node/add-on.ts";
import { nodePorts } from "./node/add-on-port.ts";
import type { OpenPort } from "./port.ts";

/** The back end for a model that has been provided, or else for this runtime. Native code is loaded only now. */
export const chooseBackEnd = (path: string): Effect.Effect<OpenPort, LineError> =>
  Effect.gen(function* () {
    const model = yield* Effect.serviceOption(NodeSystem);
    if (Option.isSome(model)) return nodePorts(model.value);
    if (!isNode() || Option.isSome(yield* Effect.serviceOption(Libc)))
      return ttyPorts(yield* acquireLibc(path));
    return nodePorts(
      yield* Effect.tryPromise({
        try: loadNodeSystem,
        catch: (error) => cannotOpen(path, "unsupported", (error as Error).message),
      }),
    );
  });
