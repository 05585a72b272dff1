// What a process needs before it loads Effect, if it ever does.
export { keepAlive } from "./process/lifetime.ts";
export { onHangUp, watchSignals } from "./process/signals.ts";
export { drainStandardError, standardError, writeStandardOutput } from "./process/standard-streams.ts";
