import { sendBytes } from "@ddcmp/automation";
import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import { count } from "@ddcmp/codec/plain";
import { AddressOption } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { lineArgument, optionalArgument, valueFlag } from "../shared/flags.ts";
import { chooseForm, formFlags } from "../shared/form-flags.ts";
import { openInput } from "../shared/input.ts";
import { peerLinkFlags } from "../shared/link-flags.ts";
import { print, say } from "../shared/output.ts";
import { progressBar, showProgress } from "../shared/progress.ts";
import { runLink } from "../shared/run-link.ts";
import { watchFlags } from "../shared/watch.ts";

const fixedSize = AddressOption.integer(1, MAX_MESSAGE_SIZE);
const sizeOrAuto: AddressOption<number | "auto"> = {
  expected: `${fixedSize.expected}, or auto`,
  parse: (text) => (text.toLowerCase() === "auto" ? "auto" : fixedSize.parse(text)),
};

const flags = {
  line: lineArgument,
  file: optionalArgument("FILE", "What to send (default: stdin)"),
  size: valueFlag(
    "size",
    "N",
    sizeOrAuto,
    "Bytes in a message (default 984), or the longest line. auto follows the line's errors",
  ),
  ...formFlags,
  ...peerLinkFlags,
  ...watchFlags,
};

const describe = ({ messages, bytes }: { messages: number; bytes: number }): string =>
  `${count(messages, "message")} (${count(bytes, "byte")})`;

export default effectCommand(flags, (given) =>
  Effect.gen(function* () {
    const form = yield* chooseForm(given);
    if (given.size === "auto" && form !== "raw")
      return yield* new CliError({
        message: `With --${form} each line is a message, so --size cannot be auto`,
        exitCode: 2,
      });
    const input = yield* openInput(given.file);
    const link = yield* runLink(given);
    let done = { messages: 0, bytes: 0 };
    // In the text forms, each message but the last has a line end, and hexadecimal takes two characters a byte.
    const bytesRead = (): number =>
      done.bytes * (form === "hex" ? 2 : 1) + (form === "raw" ? 0 : done.messages);
    const progress = showProgress(
      () => `${input.size === undefined ? "" : `${progressBar(bytesRead(), input.size)} `}${describe(done)}`,
    );
    const sending = sendBytes(link, input, {
      ...given,
      form,
      onProgress: (totals) => {
        done = totals;
        if (form === "raw") input.release(totals.bytes);
      },
      onNotice: say,
    });
    const sent = yield* Effect.scoped(Effect.zipRight(progress, sending));
    yield* print(`Sent ${describe(sent)}, all acknowledged`);
  }).pipe(Effect.scoped),
);
