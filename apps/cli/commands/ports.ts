import { listLocalPorts } from "@ddcmp/transport-serial";
import * as Effect from "effect/Effect";
import { formatPorts } from "../serial/ports-table.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { switchFlag } from "../shared/flags.ts";
import { print, printJson, say } from "../shared/output.ts";

export default effectCommand(
  { json: switchFlag("json", "Print one line of JSON for each port") },
  ({ json }) =>
    Effect.gen(function* () {
      const ports = yield* listLocalPorts;
      if (ports.length === 0)
        say("No serial port or framer was found. `dmesg` shows whether Linux saw the adapter.");
      else if (json) yield* Effect.forEach(ports, printJson);
      else yield* print(formatPorts(ports));
    }),
);
