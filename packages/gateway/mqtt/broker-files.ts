import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFile, stat } from "node:fs/promises";
import * as Effect from "effect/Effect";
import { type BridgeError, badSettings, systemProblem } from "../errors.ts";

const LARGEST_FILE = 4 * 1024 * 1024;
const LONGEST_FIELD = 0xffff;

/** The paths of the files with which a broker is reached. They are read again for each connection. */
export interface BrokerFiles {
  /** `USER:PASSWORD` on one line, or the two on a line each. */
  readonly mqttCredentials?: string | undefined;
  /** Who must have signed the broker's certificate, in PEM form. Default: the system's list. */
  readonly mqttCa?: string | undefined;
  /** A certificate to show to the broker, in PEM form. */
  readonly mqttCert?: string | undefined;
  /** Its private key, without a passphrase. */
  readonly mqttKey?: string | undefined;
}

/** The files' contents, under the names that the MQTT client gives them. */
export interface BrokerSecrets {
  readonly username?: string;
  readonly password?: string;
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

/** Windows saves text with a byte order mark, and PowerShell as UTF-16. */
const decode = (bytes: Uint8Array): string => {
  const mark = ((bytes[0] ?? 0) << 8) | (bytes[1] ?? 0);
  const encoding = mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : "utf-8";
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
};

/** The complaint never quotes the file, which holds a secret. */
const read = <Value>(
  path: string,
  what: string,
  parse: (text: string) => Value,
): Effect.Effect<Value, BridgeError> =>
  Effect.tryPromise({
    try: async () => {
      const file = await stat(path);
      if (!file.isFile() || file.size > LARGEST_FILE)
        throw new Error("it is not a plain file of at most 4 MiB");
      return await readFile(path);
    },
    catch: (error) => badSettings(`Cannot read ${path}: ${systemProblem(error)}`),
  }).pipe(
    Effect.tryMap({
      try: (bytes) => parse(decode(bytes)),
      catch: () => badSettings(`${path} does not hold ${what}`),
    }),
  );

const parseCredentials = (text: string): BrokerSecrets => {
  const lines = text.split(/\r\n?|\n/).filter((line) => line.trim() !== "");
  const fields = lines.length === 1 ? /^([^:]*)(?::(.*))?$/s.exec(lines[0] as string)?.slice(1) : lines;
  const [username, password, more] = (fields ?? []).map((field) => field?.trim());
  const isUnfit = (field = ""): boolean => /\p{Cc}/u.test(field) || Buffer.byteLength(field) > LONGEST_FIELD;
  if (!username || more !== undefined || isUnfit(username) || isUnfit(password))
    throw new Error("no credentials");
  return { username, password };
};

const readPem = (
  path: string,
  what: string,
  check: (text: string) => unknown,
): Effect.Effect<string, BridgeError> =>
  read(path, `${what} in PEM form`, (text) => {
    check(text);
    return text;
  });

const readCertificate = (path: string): Effect.Effect<string, BridgeError> =>
  readPem(path, "a certificate", (text) => new X509Certificate(text));

/** Reads and checks the files, so that a wrong one is named and not met as a failed handshake. */
export const readBrokerFiles = (files: BrokerFiles): Effect.Effect<BrokerSecrets, BridgeError> =>
  Effect.gen(function* () {
    const { mqttCredentials, mqttCa, mqttCert, mqttKey } = files;
    const form = "USER:PASSWORD on one line, or the two on a line each, in UTF-8";
    const secrets = {
      ...(mqttCredentials !== undefined && (yield* read(mqttCredentials, form, parseCredentials))),
      ...(mqttCa !== undefined && { ca: yield* readCertificate(mqttCa) }),
    };
    if (mqttCert === undefined && mqttKey === undefined) return secrets;
    if (mqttCert === undefined || mqttKey === undefined)
      return yield* badSettings("A certificate for the broker and its key must be given together");
    const cert = yield* readCertificate(mqttCert);
    const key = yield* readPem(mqttKey, "a key without a passphrase", createPrivateKey);
    if (!new X509Certificate(cert).checkPrivateKey(createPrivateKey(key)))
      return yield* badSettings(`The key ${mqttKey} does not belong to the certificate ${mqttCert}`);
    return { ...secrets, cert, key };
  });
