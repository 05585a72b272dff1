import { AddressOption } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { Decoder, type Found } from "../decode/decoder.ts";
import { FORMATS } from "../decode/formats.ts";
import { frameJson, frameLine } from "../decode/frame-line.ts";
import { InputError } from "../decode/reader.ts";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { optionalArgument, switchFlag, valueFlag } from "../shared/flags.ts";
import { openInput } from "../shared/input.ts";
import { print, say, toJson } from "../shared/output.ts";

const LINES_PER_WRITE = 1000;
const NAMES = ["STRT", "STACK", "DATA", "ACK", "NAK", "REP", "MAINT", "DAMAGED"];

const flags = {
  file: optionalArgument("FILE", "Raw bytes, hexadecimal, JSON Lines, pcapng or pcap (default: stdin)"),
  json: switchFlag("json", "Print each frame as one line of JSON, with all of its data"),
  format: valueFlag(
    "format",
    "FORMAT",
    AddressOption.choice(...FORMATS),
    `${FORMATS.join(", ")} (default: recognised)`,
  ),
  telnet: switchFlag("telnet", "Read each FF FF as one FF, as on a Telnet connection"),
  delivered: switchFlag("delivered", "In JSON Lines, read damaged chunks as they arrived"),
};

export default effectCommand(flags, (given) =>
  Effect.gen(function* () {
    const input = yield* openInput(given.file);
    const decoder = new Decoder(given);
    const counts = new Map(NAMES.map((name) => [name, 0]));

    /** What came before a fault in the input is printed first. */
    const show = (found: Iterable<Found>): Effect.Effect<void, CliError> =>
      Effect.gen(function* () {
        const lines: string[] = [];
        const flush = Effect.suspend(() =>
          lines.length > 0 ? print(lines.splice(0).join("\n")) : Effect.void,
        );
        try {
          for (const { frame, origin } of found) {
            counts.set(frame._tag, (counts.get(frame._tag) ?? 0) + 1);
            lines.push(given.json ? toJson(frameJson(frame, origin)) : frameLine(frame, origin));
            if (lines.length === LINES_PER_WRITE) yield* flush;
          }
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          return yield* Effect.zipRight(flush, new CliError({ message: `${input.name}: ${error.message}` }));
        }
        yield* flush;
      });

    for (let bytes = yield* input.read; bytes !== undefined; bytes = yield* input.read)
      yield* show(decoder.push(bytes));
    yield* show(decoder.end());
    const seen = [...counts].filter(([, count]) => count > 0);
    if (seen.every(([name]) => name === "DAMAGED"))
      return yield* new CliError({ message: `${input.name} holds no good DDCMP frame` });
    say(seen.map(([name, count]) => `${count} ${name === "DAMAGED" ? "damaged" : name}`).join(", "));
  }).pipe(Effect.scoped),
);
