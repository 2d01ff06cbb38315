import { relative, resolve } from 'node:path';
import { isLocalPath } from '../../git/remote/remote-url.js';
import type { ManifestEditor } from '../../state/manifest/manifest-editor.js';
import { toList } from '../../state/manifest/raw-manifest.js';
import type { Data } from '../../state/manifest/read-yaml.js';
import { expandRemote } from '../../state/manifest/remote-forms.js';
import type { Project } from '../../state/project.js';
import { normalisePath } from '../../support/paths.js';
import { redact } from '../../support/text.js';
import { sourceOfForm } from '../wiring.js';
import { readTypedRemote } from './typed-remote.js';

/** A path as typed in the current folder, as the manifest must spell it. */
export function fromManifest({ cwd, dir }: Project, path: string): string {
  return cwd === dir || /^([/~]|[a-z]:[/\\])/i.test(path) ? path : normalisePath(relative(dir, resolve(cwd, path)));
}

/** A remote as the manifest keeps it: with no credentials, and if local, relative to the manifest. */
export function writtenRemote(project: Project, typed: string): string {
  const { remote } = readTypedRemote(typed, project.cwd);
  return isLocalPath(remote) && !project.manifest.archives.has(remote) && !remote.startsWith('-')
    ? fromManifest(project, remote)
    : redact(remote);
}

/** The project with the credentials of the remotes that were typed on the command line, by package. */
export function withCredentials(project: Project, typed: Map<string, string>): Project {
  const packages = new Map(project.manifest.packages);
  for (const [name, remote] of typed) {
    const spec = packages.get(name);
    if (spec && redact(remote) !== remote) packages.set(name, { ...spec, remote: expandRemote(remote) });
  }
  return { ...project, manifest: { ...project.manifest, packages } };
}

/** The settings that a new one contradicts, and so replaces. */
function contradictedKeys(key: string, value: Data, current: (key: string) => Data | undefined): string[] {
  const isUnstable = String(current('update')).toLowerCase() === 'unstable';
  if (key === 'version') return ['ref', 'branch', ...(isUnstable ? ['update'] : [])];
  if (key === 'ref') return ['version', 'branch'];
  if (key === 'branch') return ['version', 'ref', ...(isUnstable ? [] : ['update'])];
  if (key === 'update') return String(value).toLowerCase() === 'unstable' ? ['version', 'ref'] : ['branch', 'ref'];
  return [];
}

/** Sets a package's key, and drops the keys that it contradicts. A remote that it replaces is kept as a mirror. */
export function setSetting(
  editor: ManifestEditor,
  project: Project,
  name: string,
  [key, ...inner]: [string, ...string[]],
  value: Data,
): void {
  const at = (...path: string[]) => ['packages', name, ...path];
  const old = editor.get(at('remote')) ?? project.lock.get(name)?.remote;
  editor.set(at(key, ...inner), value);
  for (const other of contradictedKeys(key, value, (each) => editor.get(at(each)))) editor.delete(at(other));
  if (key !== 'remote' || typeof old !== 'string' || expandRemote(old) === expandRemote(String(value))) return;
  // A download's old address holds another version, and so is no mirror.
  const method = (project.manifest.packages.get(name) ?? project.lock.get(name))?.method;
  if (method && project.rules.methods[method].versionIsLabel) return;
  // A registry's mirrors are in its own tool's settings.
  if ([old, String(value)].some((remote) => sourceOfForm(remote).refusedKeys?.includes('other-remotes'))) return;
  const others = toList(editor.get(at('other-remotes')) as string[] | undefined).filter(
    (remote) => ![value, old].includes(remote),
  );
  editor.set(at('other-remotes'), [...others, old]);
}

/** `FROM` or `FROM=TO` words as the manifest's `files`: a list, unless one of them has a place. */
export function filesSetting(words: string[]): Data {
  const pairs = words.map((word) => word.split(/=(.*)/s));
  return pairs.every(([, to]) => to === undefined)
    ? words
    : Object.fromEntries(pairs.map(([from, to]) => [from, to || './']));
}

function asMapping(files: Data): Record<string, Data> {
  if (typeof files === 'object' && files !== null && !Array.isArray(files)) return files;
  return Object.fromEntries([files].flat().map((source) => [String(source), './']));
}

/** Two values of `files` as one. It is a list if both are. */
export function joinFiles(old: Data | undefined, added: Data): Data {
  if (old === undefined || old === null) return added;
  const joined = { ...asMapping(old), ...asMapping(added) };
  return [old, added].every((files) => Array.isArray(files) || typeof files === 'string')
    ? Object.keys(joined)
    : joined;
}

/** Patterns as they are typed, where `a.c,a.h` means two. */
export function patternsSetting(words: string[]): string[] {
  return words
    .flatMap((word) => word.split(/(?<!\\),(?![^[]*\])/))
    .map((pattern) => pattern.trim())
    .filter(Boolean);
}
