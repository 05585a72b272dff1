export { FramerLine, type FramerLineOptions } from "./framer/framer-line.ts";
export { LARGEST_MESSAGE as LARGEST_FRAMER_MESSAGE } from "./framer/packets.ts";
export { type LocalPort, listLocalPorts } from "./list-ports.ts";
export { serialSchemes } from "./schemes.ts";
export { SerialLine, type SerialLineOptions } from "./serial/serial-line.ts";
export { type DescriptorReadiness, type DescriptorWatch, Libc } from "./system/libc.ts";
