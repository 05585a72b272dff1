import assert from "node:assert/strict";
import { test } from "node:test";
import { layerFaults } from "./layers.ts";

const importing = (path, specifier) => layerFaults(path, `import {\n  a,\n} from "${specifier}";`, true);

test("the layering check passes what the table allows", () => {
  assert.deepEqual(importing("packages/link/line/a.ts", "@ddcmp/codec"), []);
  assert.deepEqual(importing("packages/link/line/a.ts", "../timers.ts"), []);
  assert.deepEqual(importing("apps/cli/a.ts", "@ddcmp/dli"), []);
});

test("the layering check catches each kind of breach", () => {
  for (const [path, specifier, fault] of [
    ["packages/codec/a.ts", "@ddcmp/link", /not below codec/],
    ["packages/dli/a.ts", "ddcmp", /layer above/],
    ["packages/icp/a.ts", "../link/mod.ts", /leaves its package/],
    ["apps/cli/a.ts", "../../packages/link/timers.ts", /reaches into/],
    ["packages/icp/a.ts", "@ddcmp/link/timers.ts", /not a package's mod/],
    ["packages/link/station/a.ts", "effect/Effect", /impure/],
    ["packages/link/a.ts", "node:net", /runtime/],
    ["packages/icp/a.ts", "@effect/cli/Command", /belongs in apps/],
    ["packages/new/a.ts", "effect", /not in the layering table/],
  ]) {
    assert.match(importing(path, specifier).join(), fault);
  }
  assert.match(layerFaults("packages/link/station/a.ts", "const t = Date.now();", true).join(), /clock/);
});
