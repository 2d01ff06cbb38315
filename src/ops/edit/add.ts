import { existsSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import { expandTargets } from '../../resolve/expand-targets.js';
import { toTemplate } from '../../sources/url/release-addresses.js';
import { ARCHIVE, NOT_UNPACKED } from '../../sources/url/url-forms.js';
import type { ManifestEditor } from '../../state/manifest/manifest-editor.js';
import type { Data } from '../../state/manifest/read-yaml.js';
import { expandRemote, isShorthand, remoteBasename } from '../../state/manifest/remote-forms.js';
import type { Project } from '../../state/project.js';
import { EspalierError } from '../../support/errors.js';
import { redact } from '../../support/text.js';
import type { ApplyResult } from '../options.js';
import { inSession, inWorkspace } from '../session.js';
import { ECOSYSTEMS_WITH_NAMES, sourceOfForm } from '../wiring.js';
import { type EditOptions, editAndApply, readOrStartProject } from './edit.js';
import { addToGroup } from './group.js';
import { fromManifest, joinFiles, setSetting, writtenRemote } from './package-settings.js';
import { readTypedRemote, settingsOfView } from './typed-remote.js';

/** One package to add. `settings` has the manifest's own keys. */
export interface Addition {
  /** `NAME` or `REMOTE`, perhaps with `@VERSION`. */
  operand: string;
  name?: string;
  groups?: string[];
  /** Only a package that is already there may be changed. */
  mustExist?: boolean;
  settings?: Record<string, Data | undefined>;
  /** The settings come from a forge's page, and the user has not seen them. */
  isFromPage?: boolean;
}

/** The name that a remote suggests: `zlib-1.3.tar.gz` is zlib, and `stb_image.h` stb_image. */
export function nameFor(remote: string): string {
  if (sourceOfForm(remote).identify) return remoteBasename(remote);
  const forge = /\/([^/]+)\/(?:-\/)?archive\//.exec(remote)?.[1];
  const base = forge ?? remoteBasename(remote.replace(/[?#].*$/, ''));
  const bare = ARCHIVE.test(base) ? base.replace(ARCHIVE, '').replace(/[-_.]v?(\d|\{(version|tag)\}).*$/, '') : base;
  return bare
    .replace(/^\.+/, '')
    .replace(/\.(el|html|h|hpp|c)$/, '')
    .replace(NOT_UNPACKED, '')
    .replace(/[-_.]?\{(version|tag)\}/, '');
}

/** A forge's address of one release becomes the template for all of them, at that release. */
function asTemplate(remote: string, version: string | undefined): { remote: string; version?: string } {
  const template = toTemplate(remote);
  return { remote: template?.remote ?? remote, version: version ?? template?.tag };
}

/** Forms in which an @ cannot be part of the remote: a name, `owner/name`, or an address that ends in `.git`. */
const COMPLETE_REMOTE = /^(\w[\w.+-]*|\w[\w-]*\/[\w.-]+|.*[^/]\/[^/@]+\.git)$/;

/** A tag may hold a slash, as `release/v1.2` does. But an @ with a slash after it may also belong to the address. */
function splitVersion(operand: string): { text: string; version?: string } {
  const [, text, version] = /^(.+)@([^@:/][^@:]*)$/.exec(operand) ?? [];
  if (text === undefined || version === undefined) return { text: operand };
  const isVersion = !version.includes('/') || isShorthand(text) || COMPLETE_REMOTE.test(text);
  return isVersion ? { text, version } : { text: operand };
}

export function parseOperand(
  operand: string,
  { cwd }: Pick<Project, 'cwd'>,
): { name?: string; remote?: string; version?: string; view?: string } {
  const ownForm = sourceOfForm(operand).readTyped?.(operand);
  if (ownForm) return ownForm;
  const page = readTypedRemote(operand, cwd);
  if (page.view) return page;
  const { text, version } = existsSync(resolve(cwd, operand)) ? { text: operand } : splitVersion(operand);
  return /[/\\:]|^[.~]/.test(text) || /\.(tar|t?gz|xz|bz2|lz|zip)$/.test(text)
    ? asTemplate(readTypedRemote(text, cwd).remote, version)
    : { name: text, version };
}

function declaredRemote(editor: ManifestEditor, name: string): string | undefined {
  const written = editor.get(['packages', name, 'remote']);
  return typeof written === 'string' ? expandRemote(written) : undefined;
}

/** Refuses a page whose folder or file would silently replace the one that the package already takes. */
function checkSamePart(
  editor: ManifestEditor,
  name: string,
  { subdir, files }: Record<string, Data | undefined>,
): void {
  const current = (key: string) => editor.get(['packages', name, key]);
  if (subdir === undefined && files === undefined) return;
  if (subdir === current('subdir') && (files === undefined || current('files') !== undefined)) return;
  throw new EspalierError('already-declared', `the package ${name} already takes another part of that upstream`, [
    'Give this part another name with --name.',
  ]);
}

/** Writes the version that followed the @, and the other settings. `remote` is empty for a package that is found by its name. */
function writeSettings(
  editor: ManifestEditor,
  project: Project,
  {
    name,
    remote,
    version,
    settings,
  }: { name: string; remote: string; version?: string; settings: Record<string, Data | undefined> },
): void {
  const { manifest } = project;
  if (version === 'latest') for (const key of ['version', 'ref']) editor.delete(['packages', name, key]);
  const isHash = /^(?=.*[a-f])(?=.*\d)[\da-f]{7,40}$/.test(version ?? '');
  const path = typeof settings.path === 'string' ? fromManifest(project, settings.path) : undefined;
  const all: Record<string, Data | undefined> = {
    [isHash ? 'ref' : 'version']: version === 'latest' ? undefined : version,
    ...Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined)),
    path,
    files: settings.files && joinFiles(editor.get(['packages', name, 'files']), settings.files),
  };
  const method = manifest.packages.get(name)?.method;
  const { typedVersion } = method ? project.rules.methods[method] : sourceOfForm(remote);
  if (typedVersion && typeof all.version === 'string') all.version = typedVersion(all.version);
  const chosen = Object.entries(all).filter((pair): pair is [string, Data] => pair[1] !== undefined);
  for (const [key, value] of chosen) setSetting(editor, project, name, [key], value);
  // Settings given together must not replace each other unseen: the manifest's own check reports the clash.
  for (const [key, value] of chosen) editor.set(['packages', name, key], value);
}

/** Declares one package, or changes a declared one. Returns its name. */
function addOne(
  editor: ManifestEditor,
  project: Project,
  { operand, name: given, groups = [], settings = {}, mustExist, isFromPage }: Addition,
): string {
  const parsed = parseOperand(operand, project);
  if (mustExist) expandTargets([parsed.name ?? operand], project);
  const { manifest } = project;
  const isDeclared = (each: string | undefined) => each !== undefined && editor.get(['packages', each]) !== undefined;
  // With --name, or with no way to find it by name, a bare word can only be a folder or an archive.
  const bareRemote =
    parsed.name !== undefined &&
    !isDeclared(parsed.name) &&
    (given !== undefined || (manifest.ecosystem === 'generic' && existsSync(resolve(project.cwd, parsed.name))));
  const remote = bareRemote ? parsed.name : parsed.remote;
  const name = given ?? parsed.name ?? nameFor(remote ?? '');
  const written = remote === undefined ? undefined : writtenRemote(project, remote);
  // An earlier operand may have just declared it.
  const current = manifest.packages.get(name)?.remote ?? declaredRemote(editor, name);
  if (isDeclared(name) && written !== undefined && redact(current ?? '') !== expandRemote(written)) {
    throw new EspalierError('already-declared', `the manifest already has a package named ${name}`, [
      `Give this one another name with --name, or change the remote with: espalier set ${name} remote ${written}`,
    ]);
  }
  if (!isDeclared(name) && written === undefined && manifest.ecosystem === 'generic' && !project.lock.has(name)) {
    throw new EspalierError(
      'usage',
      `"${name}" is not a remote, and only "ecosystem: ${ECOSYSTEMS_WITH_NAMES.join('" or "')}" can find a package by its name`,
      [
        /^[v^~]?\d/.test(name)
          ? `A version goes after an @, as in: espalier add owner/name@${name}`
          : `Give a remote, as in: espalier add github:owner/${name}`,
      ],
    );
  }
  if (isDeclared(name) && isFromPage) checkSamePart(editor, name, settings);
  if (!isDeclared(name))
    editor.set(
      ['packages', name],
      written ?? (manifest.ecosystem === 'generic' ? (project.lock.get(name)?.remote ?? null) : null),
    );
  writeSettings(editor, project, { name, remote: written ?? current ?? '', version: parsed.version, settings });
  for (const group of groups) addToGroup(editor, group, [name]);
  return name;
}

/** An address from a browser, with the settings for what its page shows. Flags that were given win. */
async function withSettingsOfPage(addition: Addition, options: EditOptions): Promise<Addition> {
  const { remote, view } = parseOperand(addition.operand, { cwd: resolve(options.cwd ?? '.') });
  if (!remote || !view) return addition;
  const { settings, file } = await inWorkspace(options, (workspace) =>
    inSession(workspace, readOrStartProject(workspace), (session) =>
      session.runtime.reporter.phase('Asking upstream', () => settingsOfView(session, remote, view)),
    ),
  );
  const given = Object.fromEntries(Object.entries(addition.settings ?? {}).filter(([, value]) => value !== undefined));
  const statesVersion = ['version', 'ref', 'branch', 'update'].some((key) => key in given);
  const shown = statesVersion ? { subdir: settings.subdir, files: settings.files } : settings;
  const name = addition.name ?? (file && posix.parse(file).name.replace(/^[.-]+/, ''));
  const files = given.files ? joinFiles(shown.files, given.files) : shown.files;
  return { ...addition, operand: remote, name, settings: { ...shown, ...given, files }, isFromPage: true };
}

export async function add(typed: Addition[], options: EditOptions): Promise<ApplyResult> {
  const additions = await Promise.all(typed.map((addition) => withSettingsOfPage(addition, options)));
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
