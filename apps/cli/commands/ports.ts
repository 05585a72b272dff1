import process from "node:process";
import { listLocalPorts } from "@ddcmp/transport-serial";
import * as Effect from "effect/Effect";
import { formatPorts } from "../serial/ports-table.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { switchFlag } from "../shared/flags.ts";
import { print, printJson, say } from "../shared/output.ts";

const WHERE_TO_LOOK: Readonly<Record<string, string>> = {
  linux: "`dmesg` shows whether Linux saw the adapter",
  win32: "Device Manager shows whether Windows has a driver for the adapter",
  darwin: "System Information shows whether macOS saw the adapter",
};

export default effectCommand(
  { json: switchFlag("json", "Print one line of JSON for each port") },
  ({ json }) =>
    Effect.gen(function* () {
      const ports = yield* listLocalPorts;
      if (ports.length === 0)
        say(`No serial port or framer was found. ${WHERE_TO_LOOK[process.platform] ?? WHERE_TO_LOOK.linux}.`);
      else if (json) yield* Effect.forEach(ports, printJson);
      else yield* print(formatPorts(ports));
    }),
);
