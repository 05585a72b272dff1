// The package has no types. This is the part of it that we use.
declare module "net-snmp" {
  import type { RemoteInfo } from "node:dgram";

  export interface Varbind {
    readonly oid: string;
    readonly type: number;
    readonly value: number | string | Uint8Array | null;
  }

  export interface Reply {
    varbinds: ReadonlyArray<Varbind>;
    errorStatus?: number;
    errorIndex?: number;
  }

  /** A request that has been decoded, and whose community or digest is good. */
  export interface Message {
    readonly version: number;
    readonly user?: { readonly name: string };
    readonly pdu: {
      readonly varbinds: ReadonlyArray<Varbind>;
      readonly nonRepeaters: number;
      readonly maxRepetitions: number;
      getResponsePduForRequest(): Reply;
    };
  }

  export interface User {
    readonly name: string;
    readonly level: number;
    readonly authProtocol: number;
    readonly authKey: string;
    readonly privProtocol?: number;
    readonly privKey?: string | undefined;
  }

  type Handler = (socket: unknown, message: Message, sender: RemoteInfo) => void;

  export interface Agent
    extends Record<"getRequest" | "getNextRequest" | "getBulkRequest" | "setRequest", Handler> {
    getAuthorizer(): { addCommunity(name: string): void; addUser(user: User): void };
    sendResponse(socket: unknown, sender: RemoteInfo, request: Message, reply: Reply): void;
  }

  export interface Session {
    trap(
      oid: string,
      varbinds: Varbind[],
      options: { upTime: number },
      done: (error: Error | null) => void,
    ): void;
  }

  const snmp: {
    createAgent(options: object, told: (error: Error | null) => void): Agent;
    createSession(host: string, community: string, options: object): Session;
    createV3Session(host: string, user: User, options: object): Session;
    readonly Version1: number;
    readonly Version2c: number;
    readonly SecurityLevel: Record<"authNoPriv" | "authPriv", number>;
    readonly AuthProtocols: Record<"sha" | "sha224" | "sha256" | "sha384" | "sha512", number>;
    readonly PrivProtocols: Record<"aes", number>;
    readonly Authentication: { authToKeyCache: Record<string, unknown> };
  };
  export default snmp;
}
