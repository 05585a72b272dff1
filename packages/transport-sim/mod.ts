export type { SimLine } from "./cable.ts";
export type { CableConditions } from "./conditions.ts";
export type { CableDamage } from "./noise.ts";
export { SimBus, type SimBusOptions } from "./sim-bus.ts";
export { SimCable, type SimCableOptions } from "./sim-cable.ts";
export { makeSimSchemes } from "./sim-scheme.ts";
export { VirtualTimeStalledError, withVirtualTime } from "./virtual-time.ts";
