// Lists and reads issues and pull requests, and their comments.

import { fingerprint } from "../../content/hash.ts";
import { compareText } from "../../content/order.ts";
import { verbStep } from "../../contract/actions.ts";
import { notFound } from "../../contract/errors.ts";
import { mapStrings } from "../../contract/json.ts";
import type {
  Call,
  Condition,
  ReadRequest,
  RecordReading,
  RowsReading,
  Stream,
} from "../../contract/provider.ts";
import type { Entry, Json, JsonObject } from "../../contract/values.ts";
import { matchesItems } from "../../kit/rows/conditions.ts";
import { UnknownField } from "../../kit/rows/fields.ts";
import type { Query } from "./api.ts";
import { fetchAll, newestFirst } from "./pages.ts";
import type { Section } from "./paths.ts";
import type {
  Comment,
  Issue,
  IssueThread,
  LineComment,
  Pull,
  PullDetails,
  Review,
  User,
} from "./replies.ts";
import type { Repo } from "./repo.ts";

const LEADING = ["number", "title", "state", "author", "labels", "assignees", "milestone"];
const TRAILING = ["created_at", "updated_at", "closed_at", "url"];

export const COLUMNS: Record<Section, string[]> = {
  issues: [...LEADING, "state_reason", "comment_count", ...TRAILING],
  pulls: [...LEADING, "draft", "head", "base", "merged_at", ...TRAILING],
};

export const COMMENT_COLUMNS: Record<Section, string[]> = {
  issues: ["author", "created_at", "body"],
  pulls: ["author", "created_at", "body", "review", "file", "line"],
};

const login = (user: User): string | null => user?.login ?? null;

function row(section: Section, thread: IssueThread): JsonObject {
  const { number, title, state, created_at, updated_at, closed_at } = thread;
  const { state_reason = null, comments } = thread as Issue;
  const { draft = false, head, base, merged_at } = thread as Pull;
  return {
    number,
    title,
    state,
    author: login(thread.user),
    labels: thread.labels.map((label) => typeof label === "string" ? label : label.name ?? ""),
    assignees: thread.assignees?.map(login) ?? [],
    milestone: thread.milestone?.title ?? null,
    ...(section === "issues"
      ? { state_reason, comment_count: comments }
      : { draft, head: head.ref, base: base.ref, merged_at }),
    created_at,
    updated_at,
    closed_at,
    url: thread.html_url,
  };
}

export function threadEntry(
  section: Section,
  { number, title, state, updated_at }: IssueThread,
): Entry {
  const entry_type = section === "issues" ? "issue" : "pull_request";
  return { name: `${number}`, path: `${section}/${number}`, entry_type, updated_at, title, state };
}

/** Lists open and closed issues or pull requests, newest first. */
export function listThreads<Value>(
  { api, settings }: Repo,
  section: Section,
  shape: (thread: IssueThread) => Value | undefined,
  { after, query }: { after?: Json; query?: Query },
  call: Call,
): Stream<Value> {
  return newestFirst<IssueThread, Value>(api, after, call, {
    request: {
      path: section,
      what: `"${section}" of ${settings.repository}`,
      query: { state: "all", sort: "created", direction: "desc", ...query },
    },
    mark: ({ number, created_at }) => [String(number), created_at],
    shape: (thread) => (thread as Issue).pull_request ? undefined : shape(thread),
  });
}

/** Returns the filters that GitHub can apply server-side, to fetch fewer pages. */
function serverFilters(section: Section, where: [string, string][]): Query {
  const { state = "", labels = "" } = Object.fromEntries(where);
  return {
    ...(/^(open|closed)$/.test(state) && { state }),
    // GitHub would split a label name at a comma, and take "null" only for a name.
    ...(section === "issues" && !/,|^null$/i.test(labels) && { labels }),
  };
}

/** Tests a row against a condition. Like `=`, `in` and `!=` ignore case. */
function passes(cells: JsonObject, condition: Condition): boolean {
  const items = [cells[condition.column] as unknown].flat() as Json[];
  if (condition.operator !== "in" && condition.operator !== "!=") {
    return matchesItems(items, condition);
  }
  const lower = (text: string): string => text.toLowerCase();
  return matchesItems(mapStrings(items, lower), {
    ...condition,
    values: condition.values.map(lower),
  });
}

export function readThreads(
  repo: Repo,
  section: Section,
  { after, where, conditions = [] }: ReadRequest,
  call: Call,
): RowsReading {
  const columns = COLUMNS[section];
  for (const name of [...where.map(([name]) => name), ...conditions.map(({ column }) => column)]) {
    if (!columns.includes(name)) throw new UnknownField(name, columns);
  }
  // Filter here instead of in the core, because lists such as `labels` match on any member.
  const shape = (thread: IssueThread): JsonObject | undefined => {
    const cells = row(section, thread);
    // As on GitHub, case is ignored and "all" is any state.
    const matches = where.every(([name, value]) => {
      if (name === "state" && value === "all") return true;
      const items = [cells[name] as unknown].flat();
      return (items.length ? items : [null])
        .some((cell) => String(cell).toLowerCase() === value.toLowerCase());
    });
    return matches && conditions.every((condition) => passes(cells, condition)) ? cells : undefined;
  };
  const query = serverFilters(section, where);
  const rows = listThreads(repo, section, shape, { after, query }, call);
  return { kind: "rows", rows, columns, key: ["number"], filtered: true, conditioned: true };
}

export async function fetchThread(
  { api, from }: Repo,
  section: Section,
  number: number,
  call: Call,
): Promise<IssueThread> {
  const path = `${section}/${number}`;
  const thread = api.json<Issue>(await api.get({ path, what: `"${path}"` }, call));
  if (!thread.pull_request) return thread;
  throw notFound(`"${path}" not found: #${number} is a pull request`, {
    suggestion: `Read "pulls/${number}".`,
    steps: [verbStep("read", from, `pulls/${number}`)],
  });
}

interface Conversation {
  comments: JsonObject[];
  notice?: string;
}

/** Fetches all comments, oldest first, including a pull request's reviews and line comments. */
export async function fetchComments(
  { api, isExcluded }: Repo,
  section: Section,
  number: number,
  call: Call,
): Promise<Conversation> {
  const list = <T>(path: string): Promise<T[]> =>
    fetchAll<T>(api, { path, what: `"${section}/${number}"` }, call);
  const toComment = ({ user, created_at, body = "" }: Comment): JsonObject => (
    { author: login(user), created_at, body }
  );
  const comments = (await list<Comment>(`issues/${number}/comments`)).map(toComment);
  if (section === "issues") return { comments };
  for (const { submitted_at, state, ...review } of await list<Review>(`pulls/${number}/reviews`)) {
    // A pending review is a private draft, and an empty one only groups line comments.
    if (!submitted_at || (state === "COMMENTED" && !review.body)) continue;
    comments.push({
      ...toComment({ ...review, created_at: submitted_at }),
      review: state.toLowerCase(),
    });
  }
  const onLines = await list<LineComment>(`pulls/${number}/comments`);
  const shown = onLines.filter(({ path }) => !isExcluded(path, false));
  for (const { path, line = null, ...comment } of shown) {
    comments.push({ ...toComment(comment), file: `code/${path}`, line });
  }
  comments.sort((a, b) => compareText(String(a.created_at), String(b.created_at)));
  const dropped = shown.length < onLines.length;
  return { comments, ...dropped && { notice: "Comments on excluded files are omitted." } };
}

/** Returns the fields of an issue or pull request, except its body and comments. */
export function summary(section: Section, thread: IssueThread): JsonObject {
  if (section === "issues") return row(section, thread);
  const { mergeable, commits, additions, deletions, changed_files } = thread as PullDetails;
  return { ...row(section, thread), mergeable, commits, additions, deletions, changed_files };
}

export function threadReading(
  section: Section,
  thread: IssueThread,
  { comments, ...noted }: Conversation,
): RecordReading {
  const record = { ...summary(section, thread), body: thread.body ?? "", comments };
  const { created_at, updated_at } = thread;
  const version = fingerprint(JSON.stringify(record));
  return {
    kind: "record",
    record,
    key: ["number"],
    metadata: { created_at, updated_at, version, ...noted },
  };
}
