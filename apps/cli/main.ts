import process from "node:process";
import { runCli } from "./run-cli.ts";

runCli(process.argv.slice(2));
