// Selects paths by the arguments `glob` and `exclude`, and explains a selection that went wrong.

import type { ListArguments } from "../contract/arguments.ts";
import { BridgeError, invalidValue } from "../contract/errors.ts";
import { joinNotices } from "../contract/notices.ts";
import { looseName } from "../kit/files/spelling.ts";
import { checkCost, compileGlob, fromRootOrBase, portableGlob } from "./glob.ts";

const MAX_PATTERNS = 256;

export type SelectionArguments = Pick<ListArguments, "path" | "glob" | "exclude">;

/** What a selection has been asked about so far. It names no path, since some may be secret. */
export interface SelectionReport {
  accepted?: boolean;
  rejected?: boolean;
  /** Whether it rejected a path that the glob matches in another letter case. */
  otherCase?: boolean;
}

export interface Selection {
  /** Tests a file's path against both arguments. */
  includes(path: string): boolean;
  /** Like `includes`, for a path that may be a folder's. */
  includesEntry(path: string, isFolder: boolean): boolean;
  /** Returns whether anything below a folder could be included. */
  reaches(folder: string): boolean;
  /** Tests a path against `exclude` alone. */
  excludes(path: string): boolean;
  report: SelectionReport;
}

type PathTest = (path: string, isFolder?: boolean) => boolean;

async function compileExclude({ exclude = [], path = "" }: SelectionArguments): Promise<PathTest> {
  if (!exclude.length) return () => false;
  if (exclude.length > MAX_PATTERNS) {
    throw new BridgeError("limit_exceeded", `"exclude" is limited to ${MAX_PATTERNS} patterns`);
  }
  for (const pattern of exclude) {
    checkCost(pattern, "An exclude pattern");
    // "*.{js,ts}" arrives here split at its comma.
    if (pattern.includes("{") === pattern.includes("}")) continue;
    throw invalidValue(
      '"exclude" takes gitignore patterns, which have no {a,b}',
      "List each pattern separately, such as *.js,*.ts.",
    );
  }
  const { compilePatterns, normalizePatterns } = await import("../kit/files/exclude.ts");
  const patterns = compilePatterns(normalizePatterns(exclude).map(looseName), false);
  const [asFile, asFolder] = [false, true].map((isFolder) =>
    fromRootOrBase(path, (path) => !!patterns(path.replace(/\/$/, ""), isFolder))
  );
  return (path, isFolder) => (isFolder ? asFolder! : asFile!)(path);
}

export async function compileSelection(args: SelectionArguments): Promise<Selection> {
  const glob = await compileGlob(args.glob, args.path ?? "");
  const anyCase = await compileGlob(args.glob, args.path ?? "", { ignoreCase: true });
  const excludes = await compileExclude(args);
  const report: SelectionReport = {};
  function includesEntry(path: string, isFolder: boolean): boolean {
    const matchesGlob = glob.includes(path);
    if (matchesGlob && !excludes(path, isFolder)) return report.accepted = true;
    report.rejected = true;
    report.otherCase ||= !matchesGlob && anyCase.includes(path) && !excludes(path, isFolder);
    return false;
  }
  return {
    includes: (path) => includesEntry(path, false),
    includesEntry,
    reaches(folder): boolean {
      const isExcluded = excludes(folder, true);
      if (!isExcluded && glob.reaches(folder)) return true;
      report.rejected = true;
      report.otherCase ||= !isExcluded && anyCase.reaches(folder);
      return false;
    },
    excludes,
    report,
  };
}

export function mergeReports(reports: SelectionReport[]): SelectionReport {
  const any = (key: keyof SelectionReport): boolean => reports.some((report) => report[key]);
  return { accepted: any("accepted"), rejected: any("rejected"), otherCase: any("otherCase") };
}

/** Returns whether every path that was tested has been left out. */
export function selectsNothing({ accepted, rejected }: SelectionReport): boolean {
  return !!rejected && !accepted;
}

function globAdvice(glob: string): string | undefined {
  if (/\\\.|\.[*+]\w*\\|^\^|\$$|\||^\.[*+]./.test(glob)) {
    return "A glob is not a regular expression: write *.py, or *.{py,md} for alternatives.";
  }
  const parts = glob.split(/\s*[,;]\s*|\s+(?=\*)/);
  if (parts.length > 1 && !glob.includes("{")) return `For alternatives, write {${parts.join()}}.`;
  if (/^\.\w+$/.test(glob)) return `For an extension, write *${glob}.`;
}

/** Returns a glob that matches letters in either case. */
function withAnyCase(glob: string): string {
  return glob.replace(/\\.|\[.*?\]|\p{Cased}/gu, (token) => {
    const [lower, upper] = [token.toLowerCase(), token.toUpperCase()];
    return lower.length + upper.length === 2 && lower !== upper ? `[${lower}${upper}]` : token;
  });
}

/** Explains what the selection left out by mistake. `isEmpty` means that the result has nothing. */
export function selectionNotice(
  args: SelectionArguments,
  report: SelectionReport,
  isEmpty: boolean,
): string {
  const glob = portableGlob(args.glob);
  const otherCase = report.otherCase &&
    `The glob is case-sensitive, and some paths differ from it only in letter case. ` +
      `To include them, write ${withAnyCase(glob)}.`;
  if (!isEmpty || !selectsNothing(report)) return otherCase || "";
  if (!glob) return '"exclude" left out every path.';
  const nothing = `The glob matched no path${args.exclude?.length ? ' outside "exclude"' : ""}.`;
  return joinNotices(nothing, otherCase || globAdvice(glob));
}
