export { count, figure, seconds } from "@ddcmp/codec/plain";
