import { existsSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { delimiter, join } from "node:path";
import process from "node:process";
import { Child } from "../processes/child.ts";

/** The path of the broker, if it is installed. */
export const MOSQUITTO: string | undefined = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"]
  .map((folder) => join(folder, "mosquitto"))
  .find(existsSync);

/** Starts mosquitto on loopback, with these further lines in its configuration. */
export const startMosquitto = async (
  folder: string,
  port: number,
  settings: ReadonlyArray<string>,
): Promise<Child> => {
  const file = join(folder, "mosquitto.conf");
  // Started by root, it would become a user who cannot read the folder.
  const own = [
    `user ${userInfo().username}`,
    `persistence_location ${folder}/`,
    "set_tcp_nodelay true",
    `listener ${port} 127.0.0.1`,
  ];
  writeFileSync(file, `${[...own, ...settings].join("\n")}\n`);
  const broker = new Child([MOSQUITTO ?? "mosquitto", "-c", file]);
  await broker.waitFor(/mosquitto version \S+ running/);
  return broker;
};
