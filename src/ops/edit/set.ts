import { expandTargets } from '../../resolve/expand-targets.js';
import { schemaAt } from '../../state/manifest/check-shape.js';
import type { Data } from '../../state/manifest/read-yaml.js';
import type { Project } from '../../state/project.js';
import { EspalierError } from '../../support/errors.js';
import { didYouMean } from '../../support/suggest.js';
import type { ApplyResult } from '../options.js';
import { type EditOptions, editAndApply } from './edit.js';
import { filesSetting, fromManifest, patternsSetting, setSetting, writtenRemote } from './package-settings.js';
import { readTypedRemote } from './typed-remote.js';

/** A word as the manifest must spell it. Remotes and paths start at the manifest's folder there. */
function asWritten(project: Project, key: string | undefined, word: string): string {
  if (key === 'remote' || key === 'other-remotes') return writtenRemote(project, word);
  return key === 'path' ? fromManifest(project, word) : word;
}

/** Where a group keeps a key: in itself, or in its policy. */
function pathInGroup(group: string, key: string): string[] {
  return schemaAt(['groups', group, key]) ? ['groups', group] : ['groups', group, 'policy'];
}

/** The value that words on the command line stand for, as the schema types the key. */
function toValue(project: Project, path: string[], words: string[]): Data {
  const types = [schemaAt(path)?.type ?? 'string'].flat();
  const key = path[2];
  if (key === 'replace')
    throw new EspalierError('usage', 'rules cannot be given on the command line', [
      `Write them under "replace" in ${project.manifestPath}, then run "espalier apply".`,
    ]);
  const page = key === 'remote' ? readTypedRemote(words[0] ?? '', project.cwd) : undefined;
  if (page?.view)
    throw new EspalierError('usage', `that address also names "${page.view}", which "remote" cannot hold`, [
      `Set the remote alone, and then the version or the folder: espalier set ${path[1]} remote ${page.remote}`,
    ]);
  const written = words.map((word) => asWritten(project, key, word));
  if (key === 'include' || key === 'exclude') return patternsSetting(words);
  if (key === 'files' && path.length === 3) return filesSetting(words);
  if (types.includes('array') && (words.length > 1 || key !== 'hooks')) return written;
  const [word = '', extra] = written;
  if (extra !== undefined)
    throw new EspalierError('usage', `"${key}" takes one value`, ['Put a value that has spaces in quotes.']);
  const isBoolean = types.includes('boolean') && /^(true|false|yes|no|on|off)$/i.test(word);
  return isBoolean ? /^(true|yes|on)$/i.test(word) : word;
}

/** Sets one key of a package, a group or a top-level section such as `policy`; with no `words`, unsets it. `requires.zlib` reaches inside a mapping. */
export function set(
  { name, key, words }: { name: string; key: string; words: string[] },
  options: EditOptions,
): Promise<ApplyResult> {
  const [first = '', inner] = key.split(/\.(.*)/s);
  const keys: [string, ...string[]] = inner === undefined ? [first] : [first, inner];
  return editAndApply(options, {
    change(editor, project) {
      const { packages, groups } = project.manifest;
      const isSection =
        !packages.has(name) &&
        !groups.has(name) &&
        !project.lock.has(name) &&
        schemaAt([name])?.properties !== undefined;
      if (!isSection) expandTargets([name], project);
      const isGroup = groups.has(name);
      const packageOrGroup = isGroup ? pathInGroup(name, first) : ['packages', name];
      const base = isSection ? [name] : packageOrGroup;
      const path = [...base, ...keys];
      if (!schemaAt(path)) {
        const parent = schemaAt([...base, first]) ?? schemaAt(base);
        const known = Object.keys(parent?.properties ?? {});
        throw new EspalierError('usage', `there is no key "${key}"${didYouMean(keys.at(-1) ?? '', known)}`, [
          `The keys are: ${known.join(', ')}.`,
        ]);
      }
      if (words.length === 0) editor.delete(path);
      else if (isGroup || isSection) editor.set(path, toValue(project, path, words));
      else {
        // Setting a key on a dependency declares it.
        if (editor.get(base) === undefined && project.manifest.ecosystem === 'generic')
          editor.set(base, project.lock.get(name)?.remote ?? null);
        setSetting(editor, project, name, keys, toValue(project, path, words));
      }
    },
    typedRemotes: new Map(key === 'remote' ? words.map((word) => [name, word]) : []),
  });
}

export function packageKeys(): string[] {
  return Object.keys(schemaAt(['packages', ''])?.properties ?? {});
}
