import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { toTemplate } from '../../sources/url/forge-addresses.js';
import { ARCHIVE, MEANT_WHOLE } from '../../sources/url/url-forms.js';
import type { ManifestEditor } from '../../state/manifest/manifest-editor.js';
import type { Data } from '../../state/manifest/read-yaml.js';
import { expandRemote, remoteBasename } from '../../state/manifest/remote-forms.js';
import type { Project } from '../../state/project.js';
import { EspalierError } from '../../support/errors.js';
import { redact } from '../../support/text.js';
import type { ApplyResult } from '../options.js';
import { ECOSYSTEMS_WITH_NAMES } from '../wiring.js';
import { type EditOptions, editAndApply } from './edit.js';
import { addToGroup } from './group.js';
import { fromManifest, setSetting, writtenRemote } from './package-settings.js';

/** One package to add. `settings` has the manifest's own keys. */
export interface Addition {
  /** `NAME` or `REMOTE`, perhaps with `@VERSION`. */
  operand: string;
  name?: string;
  groups?: string[];
  settings?: Record<string, Data | undefined>;
}

/** The name that a remote suggests: `zlib-1.3.tar.gz` is zlib, and `stb_image.h` stb_image. */
export function nameFor(remote: string): string {
  const forge = /\/([^/]+)\/(?:-\/)?archive\//.exec(remote)?.[1];
  const base = forge ?? remoteBasename(remote.replace(/[?#].*$/, ''));
  const bare = ARCHIVE.test(base) ? base.replace(ARCHIVE, '').replace(/[-_.]v?(\d|\{(version|tag)\}).*$/, '') : base;
  return bare
    .replace(/\.(el|html|h|hpp|c)$/, '')
    .replace(MEANT_WHOLE, '')
    .replace(/[-_.]?\{(version|tag)\}/, '');
}

/** A forge's address of one release becomes the template for all of them, at that release. */
function asTemplate(remote: string, version: string | undefined): { remote: string; version?: string } {
  const template = toTemplate(remote);
  return { remote: template?.remote ?? remote, version: version ?? template?.tag };
}

export function parseOperand(
  operand: string,
  { cwd }: Pick<Project, 'cwd'>,
): { name?: string; remote?: string; version?: string } {
  // An @ before the last slash or colon belongs to the address.
  const [, text = operand, version] = (!existsSync(resolve(cwd, operand)) && /^(.+)@([^@/:]+)$/.exec(operand)) || [];
  return /[/\\:]|^[.~]/.test(text) || /\.(tar|t?gz|xz|bz2|lz|zip)$/.test(text)
    ? asTemplate(text, version)
    : { name: text, version };
}

function addOne(
  editor: ManifestEditor,
  project: Project,
  { operand, name: given, groups = [], settings = {} }: Addition,
): string {
  const parsed = parseOperand(operand, project);
  const { manifest } = project;
  const known = (each: string | undefined) => each !== undefined && editor.get(['packages', each]) !== undefined;
  // With --name, or with no way to find it by name, a bare word can only be a folder or an archive.
  const bareRemote =
    parsed.name !== undefined &&
    !known(parsed.name) &&
    (given !== undefined || (manifest.ecosystem === 'generic' && existsSync(resolve(project.cwd, parsed.name))));
  const remote = bareRemote ? parsed.name : parsed.remote;
  const name = given ?? parsed.name ?? nameFor(remote ?? '');
  const written = remote === undefined ? undefined : writtenRemote(project, remote);
  const current = manifest.packages.get(name)?.remote;
  if (known(name) && written !== undefined && redact(current ?? '') !== expandRemote(written)) {
    throw new EspalierError('already-declared', `the manifest already has a package named ${name}`, [
      `Give this one another name with --name, or change the remote with: espalier set ${name} remote ${written}`,
    ]);
  }
  if (!known(name) && written === undefined && manifest.ecosystem === 'generic' && !project.lock.has(name)) {
    throw new EspalierError(
      'usage',
      `"${name}" is not a remote, and only "ecosystem: ${ECOSYSTEMS_WITH_NAMES.join('" or "')}" can find a package by its name`,
      [`Give a remote, as in: espalier add github:owner/${name}`],
    );
  }
  if (!known(name))
    editor.set(
      ['packages', name],
      written ?? (manifest.ecosystem === 'generic' ? (project.lock.get(name)?.remote ?? null) : null),
    );
  const isHash = /^(?=.*[a-f])(?=.*\d)[\da-f]{7,40}$/.test(parsed.version ?? '');
  const path = typeof settings.path === 'string' ? fromManifest(project, settings.path) : undefined;
  const all: Record<string, Data | undefined> = {
    [isHash ? 'ref' : 'version']: parsed.version === 'latest' ? undefined : parsed.version,
    ...Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined)),
    path,
  };
  const chosen = Object.entries(all).filter((pair): pair is [string, Data] => pair[1] !== undefined);
  for (const [key, value] of chosen) setSetting(editor, project, name, [key], value);
  // Settings given together must not replace each other unseen: the manifest's own check reports the clash.
  for (const [key, value] of chosen) editor.set(['packages', name, key], value);
  for (const group of groups) addToGroup(editor, group, [name]);
  return name;
}

export function add(additions: Addition[], options: EditOptions): Promise<ApplyResult> {
  const typedRemotes = new Map<string, string>();
  return editAndApply(options, {
    create: true,
    typedRemotes,
    change(editor, project) {
      for (const addition of additions) {
        const name = addOne(editor, project, addition);
        const { remote } = parseOperand(addition.operand, project);
        if (remote) typedRemotes.set(name, remote);
      }
    },
  });
}
