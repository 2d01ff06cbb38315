import fs from 'node:fs';
import { lines, World } from './world.js';

/** A host with these rules, and a filter that scrambles in both directions, as encryption does. */
export function hostWith(rules, files) {
  const world = new World();
  const lib = world.upstream('lib').release('v1.0', { 'a.txt': lines(), ...files });
  const host = world.host().commit({ '.gitattributes': rules });
  for (const direction of ['clean', 'smudge']) host.git('config', `filter.scramble.${direction}`, 'tr a-z n-za-m');
  const declare = (entry = {}, top = {}) => host.manifest({ ...top, packages: { lib: { remote: lib.url, ...entry } } });
  declare();
  return { world, lib, host, declare };
}

/** The status once git has had to read every file again. */
export function statusAfresh(host) {
  for (const file of host.git('ls-files', '-z').split('\0').filter(Boolean)) fs.utimesSync(host.path(file), 1, 1);
  return host.status;
}

/** Does what a warning says. */
export async function follow({ host, declare }, { message }) {
  const [, rules, file] = /add the lines? (".*") at the end of (\S+)/.exec(message) ?? [];
  if (file) {
    const added = rules.slice(1, -1).split('", "').join('\n');
    host.write({ [file]: `${host.has(file) ? host.read(file) : ''}\n${added}\n` });
    if (!file.startsWith('.git/')) host.commit({ [file]: host.read(file) });
  }
  if (message.includes('"exclude: [.gitattributes]"')) await declare({ exclude: ['.gitattributes'] }).apply();
}
