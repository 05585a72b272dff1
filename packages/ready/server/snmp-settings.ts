import { decodeConfigText, readConfigFile } from "@ddcmp/config";
import { FreewayServerError } from "@ddcmp/transport-freeway";
import * as Effect from "effect/Effect";
import { isGiven, type ServerSettings } from "./settings.ts";

const HASHES = ["sha", "sha224", "sha256", "sha384", "sha512"] as const;
/** RFC 3414's limits. */
const [SHORTEST_PASSWORD, LONGEST_USER] = [8, 32];

/** The user of SNMP version 3. @internal */
export interface SnmpUser {
  readonly name: string;
  readonly hash: (typeof HASHES)[number];
  readonly authPassword: string;
  /** For AES-128. Without it, requests and traps are not encrypted. */
  readonly privacyPassword: string | undefined;
}

/** The settings that make no sense without another, each with the reason. */
export const findSnmpMisfits = (settings: ServerSettings): Array<[parameter: string, words: string]> => {
  const { snmp, snmpCommunity, snmpUser, snmpSecrets } = settings;
  if (snmp === undefined) {
    return (["snmpCommunity", "snmpUser", "snmpSecrets", "snmpTrap"] as const)
      .filter((name) => isGiven(settings[name]))
      .map((name) => [name, `${name} needs snmp (--snmp HOST:PORT)`]);
  }
  if (snmpUser !== undefined && snmpSecrets === undefined)
    return [["snmpUser", "snmpUser needs snmpSecrets (--snmp-secrets FILE)"]];
  if (snmpSecrets !== undefined && snmpUser === undefined)
    return [["snmpSecrets", "snmpSecrets needs snmpUser (--snmp-user NAME)"]];
  if (snmpUser === undefined && snmpCommunity === undefined)
    return [["snmp", "snmp needs snmpCommunity or snmpUser (--snmp-community NAME or --snmp-user NAME)"]];
  return Buffer.byteLength(snmpUser ?? "") > LONGEST_USER
    ? [["snmpUser", `snmpUser may have at most ${LONGEST_USER} bytes`]]
    : [];
};

/** No complaint quotes the file, which holds secrets. */
const parseSecrets = (text: string, file: string): Effect.Effect<Omit<SnmpUser, "name">, string> => {
  let auth: Pick<SnmpUser, "hash" | "authPassword"> | undefined;
  let privacyPassword: string | undefined;
  for (const [at, line] of text.split("\n").entries()) {
    const [, word, rest = ""] = /^\s*([^\s#]\S*)\s*(.*)$/.exec(line) ?? [];
    if (word === undefined) continue;
    const fail = (words: string) => Effect.fail(`${file}:${at + 1}: ${words}`);
    const protocol = word
      .toLowerCase()
      .replace("-", "")
      .replace(/^(sha|aes)(1|128)$/, "$1");
    const hash = HASHES.find((known) => known === protocol);
    const password = rest.trim().replace(/^"(.*)"$/, "$1");
    if (hash === undefined && protocol !== "aes")
      return fail("a line is SHA, SHA-224, SHA-256, SHA-384, SHA-512 or AES, a space, and a password");
    // A manager hashes bytes, and those of any other character depend on an encoding that the file does not state.
    if (/[^ -~]/.test(password))
      return fail("a password may have only ASCII letters, digits, signs and spaces");
    if (password.length < SHORTEST_PASSWORD)
      return fail(`a password needs ${SHORTEST_PASSWORD} characters or more`);
    if ((hash === undefined ? privacyPassword : auth) !== undefined)
      return fail("there is a password of this kind already");
    if (hash === undefined) privacyPassword = password;
    else auth = { hash, authPassword: password };
  }
  return auth === undefined
    ? Effect.fail(`${file}: it needs a line such as SHA-256 PASSWORD`)
    : Effect.succeed({ ...auth, privacyPassword });
};

/** Deno lacks the cipher, and would take every encrypted request for one with a wrong password. */
const checkCipher = (file: string): Effect.Effect<void, string> =>
  Effect.flatMap(
    Effect.promise(() => import("node:crypto")),
    ({ getCiphers }) =>
      getCiphers().includes("aes-128-cfb")
        ? Effect.void
        : Effect.fail(
            `${file}: this runtime has no AES-CFB. Run under Bun or Node, or leave out the AES line`,
          ),
  );

/** Reads the passwords of `snmpUser` from `snmpSecrets`, if there is such a user. @internal */
export const readSnmpUser = ({
  snmpUser: name,
  snmpSecrets: file,
}: ServerSettings): Effect.Effect<SnmpUser | undefined, FreewayServerError> =>
  name === undefined || file === undefined
    ? Effect.succeed(undefined)
    : readConfigFile(file).pipe(
        Effect.flatMap((bytes) => decodeConfigText(bytes, file)),
        Effect.mapError(({ message }) => message),
        Effect.flatMap((text) => parseSecrets(text, file)),
        Effect.tap(({ privacyPassword }) =>
          privacyPassword === undefined ? Effect.void : checkCipher(file),
        ),
        Effect.mapBoth({
          onFailure: (message) => new FreewayServerError({ message }),
          onSuccess: (secrets) => ({ name, ...secrets }),
        }),
      );
