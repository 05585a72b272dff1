import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { ROOT } from "../check/files.ts";

const FOLDER = join(ROOT, "build/kernel");
const TREE = join(FOLDER, "root");
const PACKAGES = "qemu-system-x86 busybox-static cpio systemd";
const SYSTEMD = "/lib/systemd/systemd";
/** In the order that they load. */
const MODULES = ["usb-common", "usbcore", "usbip-core", "vhci-hcd", "usbserial", "ftdi_sio", "cdc-acm"];

const INIT = `#!/bin/busybox sh
/bin/busybox --install -s /bin
for module in ${MODULES.join(" ")}; do insmod /modules/$module.ko; done
# systemd's sandboxes cannot be made on the initial file system itself.
mount --rbind / /mnt && cd /mnt && mount --move . / && exec chroot . ${SYSTEMD} --unit=checks.service
`;

const CHECKS_UNIT = `[Service]
Environment=BUN_BE_BUN=1 HOME=/tmp NO_COLOR=1 PATH=/bin:/usr/local/bin
ExecStart=/usr/local/bin/ddcmp /checks/main.js
ExecStopPost=/bin/reboot -f
StandardOutput=tty
`;

const run = (command: string, args: string[], cwd = ROOT): string => {
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, encoding: "utf8" });
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} failed: ${error?.message ?? stderr}`);
  return stdout.trim();
};

const find = (program: string): string => {
  const path = spawnSync("sh", ["-c", `command -v ${program}`], { encoding: "utf8" }).stdout?.trim();
  if (!path) throw new Error(`${program} is missing. On Debian: sudo apt-get install ${PACKAGES}`);
  return path;
};

/** Unpacks Debian's current kernel, once. */
const fetchKernel = (): string => {
  const [name] = /linux-image-\d\S*/.exec(run("apt-cache", ["depends", "linux-image-amd64"])) ?? [];
  if (name === undefined) throw new Error("apt knows of no kernel. Run `sudo apt-get update`");
  const folder = join(FOLDER, name);
  if (existsSync(join(folder, "boot"))) return folder;
  console.error(`Fetching ${name}`);
  mkdirSync(folder, { recursive: true });
  run("apt-get", ["download", name], folder);
  run("sh", ["-c", "dpkg-deb -x *.deb . && rm *.deb || { rm -rf boot; false; }"], folder);
  return folder;
};

const put = (path: string, text: string): void => {
  mkdirSync(dirname(join(TREE, path)), { recursive: true });
  writeFileSync(join(TREE, path), text, { mode: path === "init" ? 0o755 : 0o644 });
};

const copy = (from: string, to = from): void =>
  cpSync(from, join(TREE, to), { recursive: true, dereference: true });

const copyProgram = (from: string, to = from): void => {
  copy(from, to);
  for (const library of spawnSync("ldd", [from], { encoding: "utf8" }).stdout.match(/\/\S+(?= \()/g) ?? [])
    copy(library);
};

const copyPackage = (name: string, within = ROOT): void => {
  const folder = [within, ROOT].map((base) => join(base, "node_modules", name)).find(existsSync);
  if (folder === undefined) throw new Error(`${name} is missing. Run \`npm ci\``);
  copy(folder, join("checks/node_modules", name));
  const { dependencies = {} } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  for (const dependency of Object.keys(dependencies)) copyPackage(dependency, folder);
};

/** Makes a system of Debian's kernel and systemd, this checkout's executable and unit, and the checks. */
export const buildImage = async (
  words: ReadonlyArray<string>,
): Promise<{ kernel: string; initrd: string }> => {
  if (process.platform !== "linux" || process.arch !== "x64") throw new Error("This needs Debian on x64");
  for (const program of ["apt-get", "qemu-system-x86_64", "cpio", SYSTEMD]) find(program);
  const unpacked = fetchKernel();
  rmSync(TREE, { recursive: true, force: true });
  for (const folder of ["dev", "mnt", "proc", "run", "sys", "tmp", "var/tmp"]) put(`${folder}/.keep`, "");

  const files = readdirSync(unpacked, { recursive: true, encoding: "utf8" });
  const fromKernel = (pattern: RegExp): string => {
    const file = files.find((path) => pattern.test(path));
    if (file === undefined) throw new Error(`The kernel's package has no file like ${pattern}`);
    return join(unpacked, file);
  };
  // Newer kernels have them compressed, which BusyBox sees for itself.
  for (const name of MODULES) copy(fromKernel(new RegExp(`/${name}\\.ko(\\.xz)?$`)), `modules/${name}.ko`);

  run(process.execPath, ["tools/build/compile.ts"]);
  const entries = ["main", "subject"].map((name) => `tools/kernel/guest/${name}.ts`);
  run(process.execPath, ["build", ...entries, "--target=node", "--outdir", join(TREE, "checks")]);
  copyPackage("@serialport/bindings-cpp");
  put("checks/package.json", JSON.stringify({ type: "module" }));
  put("checks/words", words.join(" "));

  copyProgram(join(ROOT, "build/ddcmp"), "usr/local/bin/ddcmp");
  copyProgram(run(find("node"), ["-p", "process.execPath"]), "bin/node");
  copyProgram(run(find("deno"), ["eval", "console.log(Deno.execPath())"]), "bin/deno");
  for (const program of ["busybox", "systemctl"]) copyProgram(find(program), `bin/${program}`);
  for (const program of [SYSTEMD, `${SYSTEMD}-executor`].filter(existsSync)) copyProgram(program);

  copy(join(ROOT, "apps/cli/server/ddcmp.service"), "etc/systemd/system/ddcmp.service");
  // There is no journal.
  put("etc/systemd/system/ddcmp.service.d/log.conf", "[Service]\nStandardOutput=append:/run/ddcmp.log\n");
  put("etc/systemd/system/checks.service", CHECKS_UNIT);
  for (const target of ["sysinit", "basic"])
    put(`etc/systemd/system/${target}.target`, "[Unit]\nDefaultDependencies=no\n");
  put("etc/os-release", "ID=debian\n");
  put("etc/machine-id", `${"1".repeat(32)}\n`);
  put("etc/passwd", "root:x:0:0::/:/bin/sh\n");
  put("etc/group", "root:x:0:\ndialout:x:20:\n");
  put("init", INIT);
  run("sh", ["-c", "find . | cpio -o -H newc -R 0:0 --quiet > ../initrd"], TREE);
  return { kernel: fromKernel(/^boot\/vmlinuz/), initrd: join(FOLDER, "initrd") };
};
