export {
  checkStation,
  type RuleResult,
  StationCheckError,
  type StationCheckOptions,
} from "./check/check-station.ts";
