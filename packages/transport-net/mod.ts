export {
  type NetLineConstructors,
  Rfc2217Line,
  type Rfc2217LineOptions,
  TcpLine,
  type TcpLineOptions,
  TelnetLine,
  type TelnetLineOptions,
  UdpLine,
  type UdpLineOptions,
} from "./constructors.ts";
export type { NetEndpoint, NetLine } from "./endpoint.ts";
export { netSchemes } from "./schemes.ts";
