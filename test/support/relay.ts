// For a package's own tests, which may not import from tools.
export { startRelay } from "../../tools/processes/relay.ts";
