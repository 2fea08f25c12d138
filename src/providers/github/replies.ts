// The fields of GitHub's responses that Bridge reads. published_api_test.ts checks them against the
// published types, which are too large to ship.

export type User = { login: string } | null;

export interface Repository {
  full_name: string;
  description: string | null;
  html_url: string;
  private: boolean;
  archived: boolean;
  fork: boolean;
  has_issues: boolean;
  default_branch: string;
  language: string | null;
  topics?: string[];
  pushed_at: string;
}

/** The fields common to issues and pull requests. */
export interface IssueThread {
  number: number;
  title: string;
  state: string;
  body?: string | null;
  user: User;
  labels: (string | { name?: string })[];
  assignees?: User[] | null;
  milestone: { title: string } | null;
  html_url: string;
  created_at: string;
  updated_at: string;
  closed_at: string | null;
}

export interface Issue extends IssueThread {
  comments: number;
  state_reason?: string | null;
  repository_url: string;
  /** Set on pull requests, which GitHub includes in lists of issues. */
  pull_request?: object;
}

export interface Pull extends IssueThread {
  draft?: boolean;
  merged_at: string | null;
  head: { ref: string; sha: string };
  base: { ref: string };
}

export interface PullDetails extends Pull {
  mergeable: boolean | null;
  commits: number;
  additions: number;
  deletions: number;
  changed_files: number;
}

export interface ChangedFile {
  filename: string;
  previous_filename?: string;
  status: string;
  additions: number;
  deletions: number;
  patch?: string;
}

export interface Comment {
  user: User;
  body?: string;
  created_at: string;
}

export interface LineComment extends Comment {
  path: string;
  line?: number | null;
}

export interface Review {
  user: User;
  body: string;
  state: string;
  submitted_at?: string;
}

export interface Commit {
  sha: string;
  html_url: string;
  commit: {
    message: string;
    author: { name?: string; date?: string } | null;
    committer: { date?: string } | null;
    tree: { sha: string };
  };
}

export interface TreeItem {
  path: string;
  mode: string;
  type: string;
  sha: string;
  size?: number;
}

export interface Tree {
  tree: TreeItem[];
  truncated: boolean;
}

export interface Found<Item> {
  total_count: number;
  incomplete_results: boolean;
  items: Item[];
}

export interface FoundFile {
  path: string;
  repository: { full_name: string };
}

export interface FoundIssue extends Issue {
  text_matches?: { fragment?: string }[];
}
