export type { Bridge, BridgeOptions, BridgeReport } from "./bridge.ts";
export { BridgeError } from "./errors.ts";
export type { FlowCounts } from "./flow.ts";
export { keepOpening } from "./keep-opening.ts";
export { makeBridge } from "./make-bridge.ts";
export { brokerAddress } from "./mqtt/broker-address.ts";
export type { BrokerFiles } from "./mqtt/broker-files.ts";
export { checkBridge, RELAY_KEEPALIVE } from "./plan.ts";
export { socketAddress } from "./socket/socket-address.ts";
