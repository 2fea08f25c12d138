import { dirname, join } from "node:path";
import { BARE_ENV } from "./project.ts";
import { program, run, tempDir, until } from "./servers.ts";

/** Opens a shell in a real terminal, in the project's folder, with `bridge` on its PATH. */
export async function openTerminal(project, shell, { columns = 100 } = {}) {
  const home = tempDir();
  const cache = BARE_ENV.DENO_DIR ?? join(BARE_ENV.HOME, ".cache/deno");
  const env = {
    HOME: home,
    DENO_DIR: cache,
    PATH: `${dirname(project.command)}:/usr/bin:/bin`,
    LANG: "C.UTF-8",
    PS1: "$ ",
    ...project.env,
  };
  const tmux = (...args) =>
    run(program("tmux"), ["-S", join(home, "tmux"), "-f", "/dev/null", ...args], {
      cwd: project.dir,
      clearEnv: true,
      env,
    });
  await tmux(
    "new-session",
    "-d",
    "-x",
    `${columns}`,
    "-y",
    "40",
    program(shell[0]),
    ...shell.slice(1),
  );
  const screen = (...flags) => tmux("capture-pane", "-p", ...flags);
  return {
    screen,
    type: (text) => tmux("send-keys", "-l", text),
    press: (key) => tmux("send-keys", key),
    shows: (pattern) =>
      until(async () => pattern.exec(await screen())?.input, `${pattern}`, 15_000)
        .catch(async (error) =>
          Promise.reject(new Error(`${error.message} on:\n${await screen()}`))
        ),
    [Symbol.asyncDispose]: () => tmux("kill-server"),
  };
}
