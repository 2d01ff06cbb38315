/** The commands in a hint, each as its words. */
export function commandsIn(hint) {
  return hint
    .slice(hint.search(/\b(espalier (set|adopt|repair|apply)|git restore)\b/))
    .split(' && ')
    .map((command) => [...command.matchAll(/'([^']*)'|(\S+)/g)].map(([, quoted, plain]) => quoted ?? plain));
}

/** Runs a hint's commands as a user would. Returns the error of the first that fails. */
export async function followHint(host, hint) {
  for (const [program, ...words] of commandsIn(hint)) {
    if (program === 'git') host.git(...words);
    else {
      const { error } = JSON.parse((await host.run(...words, '--yes', '--json')).stdout);
      if (error) return error;
    }
  }
  return undefined;
}
