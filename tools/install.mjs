// Installs the dependencies if they are missing or out of date. It is JavaScript because it runs before they exist.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";

const root = new URL("..", import.meta.url);
const stamp = new URL("node_modules/.ddcmp-installed", root);
const wanted = createHash("sha256")
  .update(readFileSync(new URL("package-lock.json", root)))
  .digest("hex");

if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== wanted) {
  console.error("Installing dependencies with npm ci");
  // Its output goes to stderr, so that stdout holds only the result of the command that follows.
  const { status, error } = spawnSync("npm", ["ci", "--include=dev"], {
    cwd: fileURLToPath(root),
    stdio: ["ignore", 2, 2],
    // On Windows npm is a batch file, which only a shell runs.
    shell: process.platform === "win32",
  });
  if (status !== 0) {
    console.error(error ? `Cannot run npm, which comes with Node 20: ${error.message}` : "npm ci failed");
    process.exit(1);
  }
  writeFileSync(stamp, wanted);
}
