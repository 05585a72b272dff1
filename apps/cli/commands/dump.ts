import { count } from "@ddcmp/codec/plain";
import { type MopDumpEvent, mopDump, mopDumpToFile } from "@ddcmp/mop";
import * as Effect from "effect/Effect";
import { addressFlag, patienceFlags } from "../mop/flags.ts";
import { openTarget, targetFlags } from "../mop/target.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { argument, integerFlag } from "../shared/flags.ts";
import { say, writeOutput } from "../shared/output.ts";
import { progressBar, showProgress } from "../shared/progress.ts";

const flags = {
  address: addressFlag("address", "Where to begin (default 0)"),
  length: integerFlag("length", 1, 2 ** 32, "How many bytes to save, in decimal (default: all that follow)"),
  ...patienceFlags,
  ...targetFlags,
  file: argument(
    "FILE",
    "Where to save the memory, or - for stdout. A file is replaced only by a whole dump",
  ),
};

export default effectCommand(flags, (given) =>
  Effect.gen(function* () {
    const { link, name } = yield* openTarget(given);
    let status = "";
    const toStdout = given.file === "-";
    const onEvent = (event: MopDumpEvent) => {
      if (event._tag === "Notice") say(event.message);
      else if (event._tag === "Offered") say(`${event.offer}: dumping ${count(event.total, "byte")}`);
      else status = `${progressBar(event.done, event.total)} ${count(event.done, "byte")}`;
      return toStdout && event._tag === "Data" ? writeOutput(event.data) : undefined;
    };
    say(`Waiting for the target on ${name} to offer a dump`);
    const progress = showProgress(() => status);
    const dumping = toStdout
      ? mopDump(link, { ...given, onEvent })
      : mopDumpToFile(link, given.file, { ...given, onEvent });
    const { bytes, address, repeats } = yield* Effect.scoped(Effect.zipRight(progress, dumping));
    // The result is the file, and that may be stdout.
    const resent = repeats > 0 ? `, with ${count(repeats, "repeat")}` : "";
    const where = toStdout ? "to stdout" : `in ${given.file}`;
    say(`Saved ${count(bytes, "byte")} from address 0o${address.toString(8)} ${where}${resent}`);
  }).pipe(Effect.scoped),
);
