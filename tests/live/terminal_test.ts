import assert from "node:assert/strict";
import { audited } from "../support/audit.ts";
import { makeProject } from "../support/project.ts";
import { tempDir } from "../support/servers.ts";
import { openTerminal } from "../support/terminal.ts";

const BASH = ["bash", "--norc"];
const SHELLS = {
  bash: [BASH, "source <(bridge completions bash)"],
  zsh: [["zsh", "-f"], "autoload compinit; compinit -u; source <(bridge completions zsh)"],
  fish: [["fish", "-N"], "bridge completions fish | source"],
  elvish: [["elvish", "-norc"], "eval (bridge completions elvish | slurp)"],
};

const project = makeProject({
  providers: {
    handbook: { type: "filesystem", uri: "file://./docs", allow: ["write", "delete"] },
    "$(touch run)": { type: "filesystem", uri: "file://./docs" },
  },
  files: { "docs/a": `${"a".repeat(60)}!`, "docs/old": "old", "docs/\x1b[2J語.txt": "" },
});

const root = tempDir();
await project.ok("install", "--root", root);

for (const [name, [shell, load]] of Object.entries(SHELLS)) {
  Deno.test(`completions work in ${name}`, async () => {
    const env = { DENO_INSTALL_ROOT: root };
    await using terminal = await openTerminal({ ...project, env }, shell);
    await terminal.type(`${load}; echo 'load'ed\n`);
    await terminal.shows(/^loaded/m);
    const cases = [
      ["bridge --timeout 5 permi", "ssions"],
      ["bridge read x --max", "-bytes"],
      ["bridge ls --from han", "dbook"],
      ["bridge ls --sort upd", "ated"],
      ["bridge completions po", "wershell"],
      ["bridge uninstall --name bridge-t", "est"],
      ...name === "bash"
        ? [["bridge connect file://./do", "cs/"], ["bridge ls --from=han", "dbook"]]
        : [],
    ];
    for (const [typed, rest] of cases) {
      await terminal.type(`${typed}\t`);
      await terminal.shows(new RegExp(typed + rest));
      // Elvish shows its choice in a menu, which a space accepts.
      await terminal.type(" ");
      await terminal.press("C-u");
    }
    assert.throws(() => project.text("run"), Deno.errors.NotFound);
  });
}

Deno.test("a terminal gets colour, a table that fits, and progress that is cleared", async () => {
  await using terminal = await openTerminal(project, BASH, { columns: 60 });
  await terminal.type(
    "bridge ls --from handbook --format table; bridge describe | cat | head -1; bridge permissions --from handbook\n",
  );
  assert.match(await terminal.shows(/"flags"|no-prompt/), /no-prompt/);
  assert.ok((await terminal.screen("-e", "-S", "-200")).includes('\x1b[36m"read"'));
  assert.match(
    await terminal.screen("-S", "-200"),
    /path +entry_type +size +updated_at\n─.*\n\\u001b\[2J語.* file +0 {2}20\d\d.*Z\na +file +61/,
  );

  await terminal.type("clear; bridge search '(a+)+$' --regex --from handbook --timeout 3\n");
  await terminal.shows(/search [12]\.\d s/);
  assert.doesNotMatch(await terminal.shows(/"timeout"/), /search \d/);
});

Deno.test("on a terminal, a bare command prints help, and the table view's errors are sentences", async () => {
  await using terminal = await openTerminal(project, BASH);
  await terminal.type("bridge\n");
  await terminal.shows(/bridge <command> --help/);
  await terminal.type("clear; bridge ls handbook --format table\n");
  await terminal.shows(
    /^[A-Z].*--from handbook.*\nTry: bridge ls --format table --from handbook$/m,
  );
});

Deno.test("on a terminal, overwriting and deleting prompt for confirmation", async () => {
  await using terminal = await openTerminal(project, BASH);
  const { command } = await project.pin();
  const ask = async (line, answer, outcome) => {
    await terminal.type(`clear; ${line} --from handbook\n`);
    await terminal.shows(/\[y\/N\] *\n*$/);
    await terminal.type(`${answer}\n`);
    await terminal.shows(outcome);
  };
  await ask("bridge delete old", "", /not_allowed/);
  await ask("printf new | bridge write old --overwrite", "y", /updated/);
  await ask(`printf newer | ${command} write old --overwrite`, "n", /not_allowed/);
  assert.equal(project.text("docs/old"), "new");
  await terminal.type("clear; bridge delete old --from handbook --yes\n");
  await terminal.shows(/deleted/);
});

Deno.test("on a terminal, undo lists the changes and asks first, as does a move that overwrites", async () => {
  const project = audited({ files: { "data/a": "a", "data/b": "b" } });
  await using terminal = await openTerminal(project, BASH, { columns: 80 });
  const ask = async (line, question, answer, outcome) => {
    await terminal.type(`clear; bridge ${line}\n`);
    await terminal.shows(question);
    await terminal.type(`${answer}\n`);
    await terminal.shows(outcome);
  };
  await ask("move a --to b --overwrite --from files", /Overwrite "b".*\[y\/N\]/, "y", /moved/);
  const question = /move files b\nUndo this change\? \[y\/N\]/;
  await ask("undo --since 1h", question, "n", /not_allowed/);
  assert.equal(project.text("data/b"), "a");
  await ask("undo --since 1h", question, "y", /undone/);
  assert.equal(project.text("data/b"), "b");
  await terminal.type("clear; bridge log --format table\n");
  await terminal.shows(/undo +not_allowed\n +since=1h\n.* move +files +moved\n +a to=b\n/);
});
