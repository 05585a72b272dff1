export type { RemoteBoardSettings } from "./client/make-client.ts";
export { RemoteBoard, type RemoteBoardOptions } from "./client/remote-board.ts";
export { DEFAULT_FREEWAY_PORT } from "./defaults.ts";
export { FreewayServerError } from "./errors.ts";
export type { BytePipe, BytePipeUser } from "./pipe/byte-pipe.ts";
export { type MemoryPipeOptions, makeMemoryPipes } from "./pipe/memory-pipes.ts";
export { FreewayServer, type FreewayServerOptions } from "./server/freeway-server.ts";
export type { FreewayPipeServer, FreewayServerSettings } from "./server/make-server.ts";
export { guardListener } from "./tcp/guard.ts";
export {
  checkFreewayListener,
  type FreewayListener,
  type FreewayListenOptions,
  listenForFreeway,
} from "./tcp/listen.ts";
export type { FreewayTls } from "./tcp/tls.ts";
