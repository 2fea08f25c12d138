// Generates the completion script for each shell.

import { ALLOWANCES } from "../config/entry.ts";
import { COMMANDS, flagOf, flagsOf, GLOBAL, type SHELLS } from "./commands.ts";
import type { Program } from "./program.ts";

// All scripts use the same tables and logic. After a flag that takes a value, they offer its
// values. Otherwise they offer the commands or, once one is typed, its arguments and flags.

// Placeholders. Scripts expand the first two by running `__providers` and `__commands`.
const PROVIDERS = "@providers";
const PINNED = "@commands";
const FILES = "@files";

type Table = [key: string, words: string[]][];

/** Returns the completions for each flag that takes a value. */
function valueTable(types: string[]): Table {
  const special: Record<string, string[]> = {
    from: [PROVIDERS],
    name: [PINNED],
    config: [FILES],
    root: [FILES],
    output: [FILES],
    type: types,
    allow: ALLOWANCES,
  };
  const all = [...Object.entries(GLOBAL), ...Object.values(COMMANDS).flatMap(flagsOf)];
  const valued = all.filter(([, { syntax }]) => syntax !== "switch");
  // Several commands may have a flag with this name, and only some define choices for it.
  return [...Map.groupBy(valued, ([name]) => name)].map(([name, uses]) => [
    flagOf(name),
    special[name] ?? [...new Set(uses.flatMap(([, { choices = [] }]) => choices))],
  ]);
}

/** Returns the completions for each command. The key `-` means that none is typed yet. */
function commandTable(): Table {
  const globals = Object.keys(GLOBAL).map(flagOf);
  const commands: Table = Object.entries(COMMANDS).map(([name, command]) => {
    const values = name === "remove"
      ? [PROVIDERS]
      : command.parameters[command.positional ?? ""]?.choices ?? [];
    return [name, [...values, ...flagsOf(command).map(([key]) => flagOf(key)), ...globals]];
  });
  return [["-", [...Object.keys(COMMANDS), ...globals]], ...commands];
}

function rows(table: Table, row: (key: string, words: string) => string): string {
  return table.map(([key, words]) => row(key, words.join(" "))).join("\n");
}

/** Generates the bash and zsh function that sets `offer` from the words before the cursor. */
function posixLookup(program: string, id: string, values: Table): string {
  const branch = (key: string, words: string): string => `    ${key}) offer='${words}' ;;`;
  return `${id}_values() {
  case "$1" in
${rows(values, branch)}
    *) return 1 ;;
  esac
}
${id}_offer() {
  local word previous= command=-
  for word in "$@"; do
    if [[ $command == - && $word != -* ]] && ! ${id}_values "$previous"; then command=$word; fi
    previous=$word
  done
  offer=
  ${id}_values "$previous" || case "$command" in
${rows(commandTable(), branch)}
  esac
  word=\${offer%% *}
  if [[ $word == @* && $word != ${FILES} ]]; then offer="$(${program} "__\${word#@}" 2>/dev/null | tr '\\n' ' ')\${offer#$word}"; fi
}`;
}

function elvishRow(key: string, words: string): string {
  return `    &'${key}'=[${words.replace(/@\w+/, "'$&'")}]`;
}

const SCRIPTS: Record<
  typeof SHELLS[number],
  (program: string, id: string, values: Table) => string
> = {
  bash: (program, id, values) =>
    `# Load with: source <(${program} completions bash)
${posixLookup(program, id, values)}
${id}() {
  local offer word before=() current=\${COMP_WORDS[COMP_CWORD]}
  COMPREPLY=()
  # Bash splits "=" and ":" into separate words.
  if [[ $current == //* && \${COMP_WORDS[COMP_CWORD-1]} == : ]]; then
    while IFS= read -r word; do
      if [[ -d $word ]]; then word+=/; fi
      COMPREPLY+=("//\${word// /\\\\ }")
    done < <(compgen -f -- "\${current#//}")
    if [[ $COMPREPLY == */ ]]; then compopt -o nospace 2>/dev/null; fi
    return
  fi
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do [[ $word == = ]] || before+=("$word"); done
  if [[ $current == = ]]; then current=; fi
  ${id}_offer "\${before[@]}"
  [[ $offer == ${FILES} ]] || COMPREPLY=($(compgen -W "$offer" -- "$current"))
}
complete -o default -F ${id} ${program}
`,

  zsh: (program, id, values) =>
    `#compdef ${program}
# Load with: source <(${program} completions zsh), after compinit
${posixLookup(program, id, values)}
${id}() {
  local offer
  ${id}_offer "\${(@)words[2,CURRENT-1]}"
  if [[ $offer == ${FILES} ]]; then _files; else compadd -- \${=offer}; fi
}
compdef ${id} ${program}
if [[ $funcstack[1] == _${program} ]]; then ${id} "$@"; fi
`,

  fish: (program, id, values) =>
    `# Load with: ${program} completions fish | source
function ${id}
  set -l valued ${values.map(([flag]) => flag).join(" ")}
  set -l key -
  set -l previous ''
  for word in (commandline -opc)[2..-1]
    if test "$key" = -; and not string match -q -- '-*' $word; and not contains -- $previous $valued
      set key $word
    end
    set previous $word
  end
  contains -- $previous $valued; and set key $previous
  set -l offer
  switch $key
${
      rows(
        [...values, ...commandTable()],
        (key, words) => `    case '${key}'\n      set offer ${words}`,
      )
    }
  end
  for word in $offer
    switch $word
      case ${PROVIDERS} ${PINNED}
        ${program} (string replace @ __ $word) 2>/dev/null
      case ${FILES}
        __fish_complete_path (commandline -ct)
      case '*'
        printf '%s\\n' $word
    end
  end
end
complete -c ${program} -f -a '(${id})'
`,

  elvish: (program, _, values) =>
    `# Load with: eval (${program} completions elvish | slurp)
set edit:completion:arg-completer[${program}] = {|@words|
  var values = [
${rows(values, elvishRow)}
  ]
  var commands = [
${rows(commandTable(), elvishRow)}
  ]
  var command = -
  var previous = ''
  for word $words[1..-1] {
    if (and (eq $command -) (has-key $commands $word) (not (has-key $values $previous))) { set command = $word }
    set previous = $word
  }
  var offer = $commands[$command]
  if (has-key $values $previous) { set offer = $values[$previous] }
  for word $offer {
    if (has-value ['${PROVIDERS}' '${PINNED}'] $word) {
      e:${program} __$word[1..] | from-lines
    } elif (eq $word '${FILES}') {
      edit:complete-filename $words[-1]
    } else {
      put $word
    }
  }
}
`,

  powershell: (program, _, values) =>
    `# Load with: ${program} completions powershell | Out-String | Invoke-Expression
Register-ArgumentCompleter -Native -CommandName '${program}' -ScriptBlock {
  param($current, $line, $position)
  $values = @{
${rows(values, (key, words) => `    '${key}' = '${words}'`)}
  }
  $commands = @{
${rows(commandTable(), (key, words) => `    '${key}' = '${words}'`)}
  }
  $command = '-'
  $previous = ''
  foreach ($element in $line.CommandElements | Select-Object -Skip 1) {
    if ($element.Extent.EndOffset -ge $position) { break }
    $word = $element.Extent.Text
    if ($command -eq '-' -and $commands.ContainsKey($word) -and -not $values.ContainsKey($previous)) { $command = $word }
    $previous = $word
  }
  $offer = if ($values.ContainsKey($previous)) { $values[$previous] } else { $commands[$command] }
  $offer -split ' ' |
    ForEach-Object { if ($_ -in '${PROVIDERS}', '${PINNED}') { & '${program}' $_.Replace('@', '__') } elseif ($_ -ne '${FILES}') { $_ } } |
    Where-Object { $_ -and $_.StartsWith($current) } |
    ForEach-Object { [System.Management.Automation.CompletionResult]::new($_) }
}
`,
};

export function completions(shell: typeof SHELLS[number], { name, types }: Program): string {
  const values = valueTable(types.map(({ type }) => type));
  return SCRIPTS[shell](name, `_${name.replace(/\W/g, "_")}_complete`, values);
}
