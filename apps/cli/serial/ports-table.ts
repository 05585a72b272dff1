import type { LocalPort } from "@ddcmp/transport-serial";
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
