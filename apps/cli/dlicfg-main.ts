import process from "node:process";
import { runCli } from "./run-cli.ts";

runCli(["dlicfg", ...process.argv.slice(2)]);
