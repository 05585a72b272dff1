import { createReadStream } from "node:fs";
import process from "node:process";
import { describeVerdict, TRACE_FORMATS, TraceDecoder, TraceError, TracePrinter } from "@ddcmp/capture";
import { plainCommand } from "../shared/command.ts";
import { describeError, Failure } from "../shared/failure.ts";
import { choiceFlag, optionalArgument, switchFlag } from "../shared/flags.ts";
import { printLines, say, toJson } from "../shared/terminal.ts";

const flags = {
  file: optionalArgument("FILE", "A log, dump, capture or raw bytes, plain or gzip (default: stdin)"),
  json: switchFlag("json", "Print each frame as one line of JSON, with all of its data"),
  format: choiceFlag("format", "FORMAT", TRACE_FORMATS, `${TRACE_FORMATS.join(", ")} (default: recognised)`),
  telnet: switchFlag("telnet", "Read every stream as Telnet (default: if the CRCs show it)"),
  delivered: switchFlag("delivered", "In JSON Lines, read damaged chunks as they arrived"),
};

export default plainCommand(flags, async ({ file = "-", json, ...options }) => {
  const name = file === "-" ? "standard input" : file;
  const [decoder, printer] = [new TraceDecoder(options), new TracePrinter()];
  try {
    for await (const entries of decoder.read(file === "-" ? process.stdin : createReadStream(file))) {
      const lines: string[] = [];
      for (const entry of entries) {
        if (entry._tag === "Frame" && json) lines.push(toJson(printer.json(entry)));
        else if (entry._tag === "Note" || json) say(printer.text(entry));
        else lines.push(printer.text(entry));
      }
      if (lines.length > 0) await printLines(lines.join("\n"));
    }
  } catch (error) {
    if (error instanceof TraceError) throw new Failure(`${name}: ${error.message}`);
    throw "code" in Object(error) ? new Failure(`Cannot read ${name}: ${describeError(error)}`) : error;
  }
  const { verdict } = decoder;
  if (Object.entries(verdict.frames).every(([kind, count]) => kind === "DAMAGED" || count === 0))
    throw new Failure(`${name} holds no good DDCMP frame`);
  say(describeVerdict(verdict));
});
