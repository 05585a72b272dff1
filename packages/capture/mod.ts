export { type TraceEntry, TraceError } from "./entry.ts";
export { CaptureFile } from "./files/capture-file.ts";
export { TRACE_FORMATS } from "./formats.ts";
export type { TraceInput } from "./input.ts";
export { describeVerdict } from "./report/describe-verdict.ts";
export { TracePrinter } from "./report/printer.ts";
export type { TraceVerdict } from "./report/verdict.ts";
export { decodeTrace, TraceDecoder, type TraceOptions } from "./trace-decoder.ts";
