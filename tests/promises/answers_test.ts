// What each release's commands printed, and how they ended, is contained in today's.

import { V1, V2 } from "../support/released.ts";
import { compareAnswers, compareChanges, compareErrors } from "./compare.ts";
import { releasedProject } from "./fixture.ts";

const ANSWERS = [
  "status",
  "permissions",
  "describe",
  "ls --from files --recursive",
  "ls --from files --limit 2",
  "read a.md --from files",
  "read rows.json --from files",
  "read long.txt --from files --lines 2:3",
  "read long.txt --from files --tail 2 --encoding base64",
  "read bytes.bin --from raw",
  "read legacy.txt --from raw",
  "describe --from files",
  "search needle --limit 200",
  "ls --from db",
  "describe --from db",
  "describe pairs --from db",
  "read users/3 --from db",
  "read pairs --from db --where b=2 --fields minimal",
  "query SELECT(?+1)n --params [41] --from db",
  "describe --from notes",
  "describe 'work/Note 1.md' --from notes",
  "read 'Note 2#Part 3' --from notes",
  "ls --from s3",
  "read a.md --from s3",
  "read issues/1 --from gh",
  "read commits --from gh",
  "describe points --from vectors",
  "read points/1 --from vectors",
  "write new.txt --content x --dry-run --from raw",
  "delete bytes.bin --dry-run --from raw",
  "compile --dry-run --output shop",
  "ls --from files --limit 2 --robot",
  "read users --from db --limit 2 --robot",
];

const ERRORS = [
  "nonsense",
  "read --from files",
  "ls --from files --nonsense",
  "ls --from files --limit many",
  "read a.md --from files --lines 1 --tail 1",
  "ls --from missing",
  "ls --from files --config missing.yaml",
  "ls --from files --cursor nonsense",
  "read missing --from files",
  "read ../shop.db --from files",
  "read .env --from files",
  "read missing --from db",
  "read users/1 --from db",
  "query nonsense --from db",
  "query x --from notes",
  "read issues/99 --from gh",
  "read missing --from s3",
  "write a.md --content x --from files",
  "write bytes.bin --content x --from raw",
  "delete bytes.bin --if-match stale --from raw",
  "connect nonsense://x --as x",
];

const CHANGES = [
  "init",
  "connect file://./docs --as more --allow write --set exclude=a --verify",
  "remove more",
  "write new.txt --content one --from raw",
  "write new.txt --content two --overwrite --from raw",
  "delete new.txt --from raw",
];

const V2_ANSWERS = [
  "ls --from files --depth 2",
  "ls --from office --recursive",
  "ls --from office --recursive --ignored",
  "search needle --from files --context 1",
  "search deep --from files",
  "search invoice --from office",
  "search invoice --from office --ignored --glob *.txt",
  "read users --from db --where id>6 --where 'name~THREAD' --where team!=x --sort team:desc,id",
  "read users --from db --where 'id in 3,9' --where 'team is not null' --count",
  "read letter.docx --from office",
  "read letter.docx --from office --view text --lines 1:3",
  "read report.pdf --from office --view text --part 2:3",
  "read page.html --from office --view text",
  "read old.log.gz --from office --view text --tail 2",
  "read sales.csv --from office --view rows --where total>=20 --sort total:desc --limit 3",
  "read sales.csv --from office --view rows --count",
  "read book.xlsx --from office --view rows --part Costs",
  "read events.jsonl --from office --view rows --fields id",
  "read sales.parquet --from office --view rows",
  "describe book.xlsx --from office",
  "describe report.pdf --from office",
  `query 'SELECT city, sum(total) AS n FROM "sales.csv" GROUP BY 1 ORDER BY 1' --from office`,
  "search 'Text of part 3' --semantic --from meaning --limit 3",
  "search --like 'Note 2#Plan' --from meaning --limit 3",
  "edit wide.txt --old 'line 2 ' --new two --dry-run --from raw",
  "permissions --from meaning",
];

const V2_ERRORS = [
  "read users --from db --where missing>1",
  "read users --from db --sort missing",
  "read book.xlsx --from office --view rows --part Missing",
  "read secrets.env --from office",
  "search x --semantic --from notes",
  "edit a.md --append x --from files",
  "edit wide.txt --old line --new x --from raw",
  "edit wide.txt --old absent --new x --from raw",
  "edit wide.txt --append x --if-match stale --from raw",
];

const V2_CHANGES = [
  "edit new.txt --append 'one two two' --from raw",
  "edit new.txt --old one --new 1 --from raw",
  "edit new.txt --old two --new 2 --all --from raw",
  "edit new.txt --old 1 --new 1 --from raw",
  "read new.txt --from raw",
  "write new.txt --content é --encoding latin1 --overwrite --from raw",
  "read new.txt --encoding base64 --from raw",
  "delete new.txt --from raw",
];

Deno.test("0.1.0: answers, errors and exit codes are contained in today's", async (t) => {
  await using project = await releasedProject(V1);
  await compareAnswers(t, project, ANSWERS);
  await compareErrors(t, project, ERRORS);
  await compareChanges(t, project, CHANGES);
});

Deno.test("0.2.0: answers, errors and exit codes are contained in today's", async (t) => {
  await using project = await releasedProject(V2);
  await compareAnswers(t, project, [...ANSWERS, ...V2_ANSWERS]);
  await compareAnswers(t, project, ERRORS, { fails: true });
  await compareErrors(t, project, V2_ERRORS);
  await compareChanges(t, project, [...CHANGES, ...V2_CHANGES]);
});
