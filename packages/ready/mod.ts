export { type CreateDliOptions, createDli } from "./create-dli.ts";
export { type Endpoint, serverEndpoint, showEndpoint } from "./endpoint.ts";
export { layerLine, layerLines } from "./lines.ts";
export { type LoopbackOptions, testLoopback } from "./loopback/test-loopback.ts";
export { type LineSessionOptions, openSession, type ServerSessionOptions } from "./open-session.ts";
export { scriptHost } from "./script/host.ts";
export { ScriptRunner } from "./script/runner.ts";
export { script } from "./script.ts";
export { watchCertificates } from "./server/certificates.ts";
export { checkServer } from "./server/check-server.ts";
export { makeServer } from "./server/make-server.ts";
export type { ServedLink, Server, ServerAddOn, ServerChanges, ServerHooks } from "./server/server.ts";
export { parseServerFile, readServerFile } from "./server/server-file.ts";
export {
  DEFAULT_MONITOR_PORT,
  SERVER_PARAMETERS,
  type ServerLink,
  type ServerSettings,
} from "./server/settings.ts";
export { readSnmpUser, type SnmpUser } from "./server/snmp-settings.ts";
