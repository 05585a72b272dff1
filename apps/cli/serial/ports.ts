import { type LocalPort, listLocalPorts } from "@ddcmp/transport-serial";
import * as Command from "@effect/cli/Command";
import * as Effect from "effect/Effect";
import { switchFlag } from "../shared/flags.ts";
import { print, printJson, say } from "../shared/output.ts";
import { table } from "../shared/table.ts";

const HEADINGS = ["ADDRESS", "DEVICE", "DRIVER", "DESCRIPTION"];

/** One row a port. A device names itself, so its words are kept to one line. */
export const formatPorts = (ports: ReadonlyArray<LocalPort>): string => {
  const cells = ports.map(({ address, device, driver = "-", description = "-", problem }) =>
    [address, device, driver, problem ? `${description} (${problem})` : description].map((cell) =>
      cell.replaceAll("\n", " "),
    ),
  );
  return table([HEADINGS, ...cells]);
};

export const portsCommand = Command.make(
  "ports",
  { json: switchFlag("json", "Print one line of JSON for each port") },
  ({ json }) =>
    Effect.gen(function* () {
      const ports = yield* listLocalPorts;
      if (ports.length === 0)
        say("No serial port or framer was found. `dmesg` shows whether Linux saw the adapter.");
      else if (json) yield* Effect.forEach(ports, printJson);
      else yield* print(formatPorts(ports));
    }),
).pipe(Command.withDescription("List serial ports and framers, with their stable names"));
