import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { findProgram } from "./process.ts";

export const needsOpenssl = { skip: !findProgram("openssl") && "needs openssl" };

/** Makes a certificate for 127.0.0.1, which `ca` signs, or else an authority's own. Gives the paths. */
export const issue = (folder, name, { ca, days = 365 } = {}) => {
  const [cert, key] = [join(folder, `${name}.pem`), join(folder, `${name}.key`)];
  const extensions = ["basicConstraints=CA:FALSE", "subjectAltName=IP:127.0.0.1"].flatMap((text) => [
    "-addext",
    text,
  ]);
  const signing = ca ? ["-CA", ca.cert, "-CAkey", ca.key, ...extensions] : [];
  const newKey = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", key];
  const own = ["-subj", `/CN=${name}`, "-days", `${days}`, "-out", cert];
  execFileSync("openssl", ["req", "-x509", ...newKey, ...signing, ...own], { stdio: "ignore" });
  return { cert, key };
};
