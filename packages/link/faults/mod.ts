export type { ArmedFault, FrameSelector, LineFaults, NoiseOptions } from "./line-faults.ts";
export { type FaultReport, type FaultyLine, withFaults } from "./with-faults.ts";
