// The picker's style sheet.

const CSS = `
:root {
  color-scheme: light dark;
  --back: light-dark(#ffffff, #181a1f);
  --panel: light-dark(#f6f7f9, #1f2228);
  --line: light-dark(#dfe2e8, #343842);
  --text: light-dark(#1b1e24, #e7e9ee);
  --soft: light-dark(#5b6472, #a0a8b6);
  --accent: light-dark(#2f5bd7, #93b0ff);
  --chosen: light-dark(#e5ecff, #29334d);
  --mark: light-dark(#fff0b3, #5a4a16);
  --good: light-dark(#16834a, #4cc785);
  --bad: light-dark(#c22f2f, #ff8d85);
  --mono: 12.5px/1.55 ui-monospace, SFMono-Regular, Menlo, Consolas, monospace;
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
html, body { height: 100%; margin: 0; }
body { background: var(--back); color: var(--text); font: 14px/1.45 system-ui, sans-serif; }
html.popup { width: 720px; height: 500px; margin: auto; }
svg { width: 16px; height: 16px; flex: none; fill: none; stroke: var(--soft); stroke-width: 1.3; stroke-linejoin: round; stroke-linecap: round; }
code, pre { font: var(--mono); }
mark { background: var(--mark); color: var(--text); border-radius: 2px; }
button, input, select { font: inherit; color: inherit; }
select, .settings input { min-width: 0; max-width: 180px; height: 24px; padding: 0 6px; border: 1px solid var(--line); border-radius: 6px; background: var(--back); font-size: 13px; }
button { padding: 5px 12px; border: 1px solid var(--line); border-radius: 7px; background: var(--back); cursor: pointer; white-space: nowrap; }
button:hover:enabled { border-color: var(--accent); }
button:disabled { opacity: .45; cursor: default; }
button.primary { background: var(--accent); border-color: var(--accent); color: var(--back); font-weight: 600; }
button.quiet { padding: 2px 8px; color: var(--soft); font-size: 12px; }
:where(:focus-visible) { outline: 2px solid var(--accent); outline-offset: 1px; }
.offscreen { position: fixed; left: -200vw; }

.picker { display: grid; grid-template: auto auto minmax(0, 1fr) auto / minmax(0, 1fr); height: 100%; }
.search { display: flex; align-items: center; gap: 10px; padding: 0 16px; border-bottom: 1px solid var(--line); }
.search:has(input:focus) { border-color: var(--accent); }
.search input { flex: 1; min-width: 0; height: 50px; border: 0; outline: 0; background: none; font-size: 16px; }
::placeholder { color: var(--soft); }
.location { display: flex; align-items: center; gap: 6px; padding-right: 16px; border-bottom: 1px solid var(--line); background: var(--panel); }
nav { display: flex; flex: 1; padding: 5px 10px; overflow-x: auto; font-size: 13px; }
nav button { max-width: 260px; flex: none; padding: 2px 6px; overflow: hidden; border: 0; background: none; color: var(--soft); text-overflow: ellipsis; }
nav button + button::before { content: "›" / ""; margin-right: 12px; color: var(--soft); font-weight: 400; }
nav button:hover, nav [aria-current] { color: var(--text); }
nav [aria-current] { font-weight: 600; }
main { display: grid; grid-template: minmax(0, 1fr) / minmax(240px, 2fr) minmax(0, 3fr); }
main:has(ul:empty) { grid-template: minmax(0, 1fr) / minmax(0, 1fr); }
main:has(ul:empty) .preview { display: none; }
main:has(ul:empty) .items { display: grid; align-content: safe center; }
.results { display: flex; flex-direction: column; }
.items { flex: 1; overflow-y: auto; }
.notes { flex: none; max-height: 60%; overflow-y: auto; border-bottom: 1px solid var(--line); }
.notes:empty { display: none; }
summary { padding: 5px 16px; color: var(--soft); font-size: 12px; cursor: pointer; outline-offset: -2px; }
ul { margin: 0; padding: 6px; list-style: none; }
li { display: grid; grid-template-columns: 16px minmax(0, 1fr) auto; align-items: center; gap: 1px 10px; padding: 7px 10px; border-radius: 7px; cursor: pointer; user-select: none; scroll-margin: 6px; }
li:hover { background: var(--panel); }
li[aria-selected="true"] { background: var(--chosen); }
li[aria-selected="true"] svg { stroke: var(--accent); }
.label, .snippet, h2 span { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.detail, .snippet { color: var(--soft); font-size: 12px; }
.detail .dot { margin-left: 8px; }
.snippet { grid-column: 2 / 4; }
.dot { display: inline-block; width: 8px; height: 8px; border: 1px solid var(--soft); border-radius: 50%; }
.dot.good { border: 0; background: var(--good); }
.dot.bad { border: 0; border-radius: 1px; background: var(--bad); }

.preview { display: flex; flex-direction: column; min-height: 0; border-left: 1px solid var(--line); }
.preview header { display: flex; flex: none; align-items: center; gap: 12px; height: 44px; padding: 0 16px; border-bottom: 1px solid var(--line); }
.preview header button { padding: 3px 10px; font-size: 13px; }
h2 { display: flex; flex: 1; align-items: baseline; gap: 8px; min-width: 0; margin: 0; font-size: 14px; }
h2 small { color: var(--soft); font-weight: 400; white-space: nowrap; }
h3 { margin: 0 16px; padding-top: 14px; border-top: 1px solid var(--line); font-size: 13px; }
.badge { flex: none; padding: 1px 9px; border-radius: 10px; background: var(--mark); font-size: 12px; font-weight: 600; }
.tools { display: flex; align-items: center; gap: 12px; }
.tools:empty { display: none; }
th .badge, dt .badge { margin-left: 6px; padding: 0 6px; color: var(--text); font-size: 11px; white-space: nowrap; }
.bar { display: flex; flex: none; flex-wrap: wrap; align-items: center; gap: 4px; padding: 5px 16px 5px 8px; border-bottom: 1px solid var(--line); font-size: 13px; }
.bar [aria-pressed] { padding: 2px 8px; border-color: transparent; color: var(--soft); }
.bar > [aria-pressed] { margin-left: 4px; border-color: var(--line); font-size: 12px; }
.settings { gap: 4px 14px; padding-left: 16px; }
.settings label { display: flex; align-items: center; gap: 6px; }
.settings span { color: var(--soft); font-size: 12px; }
.bar [aria-pressed="true"] { background: var(--chosen); color: var(--text); }
.count { margin-left: auto; color: var(--soft); text-align: right; }
.count button { margin-left: 8px; }
.content[aria-busy] > :not(.loading) { opacity: .5; transition: opacity .15s .15s; }
.schema h3 { padding-bottom: 8px; border: 0; }
.schema dl + h3 { border-top: 1px solid var(--line); }
.schema th { position: static; }
.schema td:is(td, .long) { white-space: normal; overflow-wrap: break-word; cursor: auto; }
.content { position: relative; flex: 1; overflow: auto; outline-offset: -2px; }
pre { margin: 0; padding: 14px 16px; white-space: pre-wrap; overflow-wrap: anywhere; tab-size: 4; }
.numbered { padding-left: calc(var(--digits) + 28px); }
.numbered > ::before { content: attr(data-line); position: absolute; left: 14px; width: var(--digits); color: var(--soft); text-align: right; white-space: nowrap; }
.null { padding: 0 5px; border: 1px dashed var(--line); border-radius: 4px; color: var(--soft); font-size: 12px; font-style: italic; }
img { display: block; max-width: calc(100% - 32px); max-height: calc(100% - 32px); margin: 16px auto; border-radius: 4px; }
table { min-width: 100%; border-collapse: collapse; font-size: 13px; }
th, td { padding: 6px 16px; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top; white-space: pre; }
td.long { max-width: 320px; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; cursor: zoom-in; }
.expanded td.long, td.long.expanded { min-width: 320px; white-space: pre-wrap; overflow-wrap: anywhere; cursor: auto; }
td.withheld { background: repeating-linear-gradient(135deg, var(--line) 0 1px, transparent 0 7px); }
th small { display: block; color: var(--soft); font-size: 11px; font-weight: 400; }
th small.bad { color: var(--bad); }
.title { margin: 8px 16px; font-size: 13px; font-weight: 600; overflow-wrap: anywhere; }
th { position: sticky; top: 0; background: var(--panel); }
th button { padding: 0; border: 0; border-radius: 2px; background: none; }
th button:hover, th[aria-sort] { color: var(--accent); }
th[aria-sort="ascending"] button::after { content: " ↑" / ""; }
th[aria-sort="descending"] button::after { content: " ↓" / ""; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
dl { display: grid; grid-template-columns: minmax(64px, max-content) minmax(0, 1fr); gap: 7px 16px; margin: 14px 16px; font-size: 13px; }
dt { max-width: 180px; color: var(--soft); overflow-wrap: anywhere; }
dd { margin: 0; white-space: pre-wrap; overflow-wrap: anywhere; }
dd code { display: block; }
.more { padding: 12px 16px; text-align: center; }
.hint { margin: 8px 12px; padding: 7px 10px; border-left: 3px solid var(--accent); background: var(--panel); color: var(--soft); font-size: 12px; overflow-wrap: anywhere; }
.hint.problem { border-color: var(--bad); }
.hint button { max-width: 100%; margin: 2px 0 0 6px; padding: 1px 8px; overflow: hidden; color: var(--text); text-overflow: ellipsis; vertical-align: bottom; }

footer { display: flex; align-items: center; gap: 12px; padding: 8px 16px; border-top: 1px solid var(--line); background: var(--panel); }
.keys { display: flex; gap: 12px; color: var(--soft); font-size: 12px; white-space: nowrap; }
kbd { padding: 0 5px; border: 1px solid var(--line); border-radius: 4px; background: var(--back); font: inherit; }
.status { flex: 1; color: var(--soft); font-size: 13px; text-align: right; }

.notice { display: flex; flex-direction: column; align-items: center; justify-content: center; gap: 10px; height: 100%; padding: 24px; color: var(--soft); text-align: center; overflow-wrap: anywhere; }
.results .notice, .content > * + .notice { height: auto; }
.notice strong { color: var(--text); font-size: 15px; }
.notice span { max-width: 420px; }
.notice code { color: var(--text); white-space: nowrap; }
.notice label { display: grid; gap: 3px; width: min(340px, 100%); font-size: 13px; text-align: left; }
.notice input { min-width: 0; padding: 7px 10px; border: 1px solid var(--line); border-radius: 7px; background: var(--panel); color: var(--text); }
form .problem { min-height: 1.45em; margin: 0; color: var(--bad); }
.loading { animation: appear .15s .15s both; }
.spinner { width: 18px; height: 18px; border: 2px solid var(--line); border-top-color: var(--accent); border-radius: 50%; animation: spin .8s linear infinite; }
@keyframes spin { to { rotate: 1turn; } }
@keyframes appear { from { opacity: 0; } }
@media (prefers-reduced-motion) { .spinner { animation: none; } }

@media (min-width: 1000px) and (min-height: 560px) {
  .page body { padding: 28px; background: var(--panel); }
  .page .picker { max-width: 1240px; margin: auto; overflow: hidden; border: 1px solid var(--line); border-radius: 12px; background: var(--back); }
}
@media (max-width: 620px) {
  main { grid-template: minmax(0, 1fr) minmax(0, 2fr) / minmax(0, 1fr); }
  main:has(details[open]):has(li) { grid-template-rows: minmax(0, 3fr) minmax(0, 1fr); }
  main:has(.items .notice:not(.loading)) { grid-template-rows: minmax(0, 1fr) 0; }
  .settings { flex-wrap: nowrap; overflow-x: auto; }
  .settings label { flex: none; }
  .preview { border-top: 1px solid var(--line); border-left: 0; }
  .preview header { background: var(--panel); }
  .keys { display: none; }
}
`;

/** Applies the CSS as a constructed style sheet, so that the CSP can forbid inline styles. */
export function applyStyle(surface: "page" | "popup" | "frame"): void {
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(CSS);
  document.adoptedStyleSheets = [sheet];
  document.documentElement.classList.add(surface);
}
