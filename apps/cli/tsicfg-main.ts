import process from "node:process";
import { runCli } from "./run-cli.ts";

runCli(["tsicfg", ...process.argv.slice(2)]);
