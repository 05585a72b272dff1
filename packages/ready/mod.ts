export { type CreateDliOptions, createDli } from "./create-dli.ts";
export { type Endpoint, listenEndpointOr, serverEndpoint, showEndpoint } from "./endpoint.ts";
export { layerLine, layerLines } from "./lines.ts";
export { type LoopbackOptions, testLoopback } from "./loopback/test-loopback.ts";
export { type LineSessionOptions, openSession, type ServerSessionOptions } from "./open-session.ts";
export { scriptHost } from "./script/host.ts";
export { ScriptRunner } from "./script/runner.ts";
export { script } from "./script.ts";
