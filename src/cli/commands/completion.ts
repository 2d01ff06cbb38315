import { Argument, type Command } from 'commander';
import { present } from '../../support/invariants.js';
import { define, onRun, requiredOperand } from '../command.js';
import { printLines } from '../terminal.js';

/* Each script passes the words so far to `espalier __complete`, and takes its lines as plain text. */
const SCRIPTS: Record<string, string> = {
  bash: `_espalier() {
  local word
  COMPREPLY=()
  while IFS= read -r word; do COMPREPLY+=("$(printf %q "$word")"); done < <(espalier __complete -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _espalier espalier`,
  zsh: `#compdef espalier
_espalier() {
  local -a found
  found=(\${(f)"$(espalier __complete -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( $#found )); then compadd -a found; else _files; fi
}
if [[ $funcstack[1] == _espalier ]]; then _espalier; else compdef _espalier espalier; fi`,
  fish: `function __espalier_complete
    set -l current (commandline -ct)
    set -l found (espalier __complete -- (commandline -opc)[2..] "$current" 2>/dev/null)
    if set -q found[1]
        printf '%s\\n' $found
    else
        __fish_complete_path "$current"
    end
end
complete -c espalier -f -a '(__espalier_complete)'`,
};

export function completionCommand(program: Command): void {
  const command = define(program, 'completion', 'print a completion script', [
    'completion bash >> ~/.bashrc',
  ]).addArgument(new Argument('<shell>', 'bash, zsh or fish').choices(Object.keys(SCRIPTS)));
  onRun(command, async ({ operands }) =>
    printLines([present(SCRIPTS[requiredOperand(operands)], "the shell's script")]),
  );
  onRun(program.command('__complete [words...]', { hidden: true }), async ({ operands, options }) => {
    const silent = { ...options, onUnfinishedApply: undefined };
    printLines(await (await import('../complete.js')).complete(program, operands, silent));
  });
}
