export { type TraceEntry, TraceError, type TraceOrigin } from "./entry.ts";
export { CaptureFile } from "./files/capture-file.ts";
export { TRACE_FORMATS, type TraceFormat } from "./formats.ts";
export type { TraceInput } from "./input.ts";
export { describeVerdict } from "./report/describe-verdict.ts";
export { TracePrinter } from "./report/printer.ts";
export type { TraceDirection, TraceLink, TraceStall, TraceVerdict } from "./report/verdict.ts";
export { decodeTrace, TraceDecoder, type TraceOptions } from "./trace-decoder.ts";
