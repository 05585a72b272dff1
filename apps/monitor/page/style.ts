export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --text: #1b2129; --faint: #616b78; --rule: #dde1e7; --chosen: #e7effc;
  --sent: #1d62d1; --received: #0b7a55; --error: #c4312b; --waiting: #946200;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #12151a; --card: #1b2027; --text: #e4e8ee; --faint: #97a1ae; --rule: #323a45; --chosen: #22304a;
    --sent: #6ea6ff; --received: #48c99a; --error: #ff7b72; --waiting: #e3b341;
  }
}
[hidden] { display: none !important; }
body { margin: 0 auto; max-width: 78rem; padding: 1rem; background: var(--page); color: var(--text); font: 14px/1.45 system-ui, sans-serif; }
header { display: flex; flex-wrap: wrap; gap: 0 1rem; align-items: baseline; margin-bottom: .75rem; }
h1 { font-size: 1.25rem; margin: 0; }
h2 { font-size: 1rem; margin: 0; display: flex; justify-content: space-between; overflow-wrap: anywhere; }
h3 { font-size: .9rem; margin: .9rem 0 .2rem; }
h3 span, label { font-weight: normal; font-size: .85rem; margin-left: .5rem; }
p { margin: 0; color: var(--faint); overflow-wrap: anywhere; }
ul { margin: 0; padding: 0; list-style: none; }
section { background: var(--card); border: 1px solid var(--rule); border-radius: 6px; padding: .75rem 1rem; min-width: 0; }
#all { max-height: 45vh; overflow: auto; padding-top: 0; margin-bottom: 1rem; }
#chosen { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)); gap: 1rem; }
.stale main { opacity: .45; }
.stale #summary { color: var(--error); font-weight: bold; }
table { width: 100%; border-collapse: collapse; }
th, td { text-align: left; padding: .3rem .6rem; white-space: nowrap; max-width: 24rem; overflow: hidden; text-overflow: ellipsis; }
th { position: sticky; top: 0; padding-top: .75rem; background: var(--card); color: var(--faint); font-weight: 600; }
td { border-top: 1px solid var(--rule); }
tbody tr { cursor: pointer; }
tr[aria-current="true"] { background: var(--chosen); }
a { color: var(--sent); font-weight: 600; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
.sent { color: var(--sent); }
.received, .running { color: var(--received); }
.error { color: var(--error); }
.starting, .maintenance { color: var(--waiting); }
.halted, .axis { color: var(--faint); }
svg { display: block; width: 100%; font: 11px ui-monospace, monospace; }
svg text { fill: currentColor; }
svg path { fill: none; stroke: currentColor; stroke-width: 1.5; stroke-linejoin: round; }
svg path.axis { stroke: var(--rule); stroke-width: 1; }
`;
