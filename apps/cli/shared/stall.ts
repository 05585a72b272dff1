export { untilStalled } from "@ddcmp/automation";
