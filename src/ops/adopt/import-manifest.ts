import { posix, relative, resolve } from 'node:path';
import type { FoundPackage, ImportFindings } from '../../adopt/found.js';
import type { Surveyed } from '../../adopt/survey.js';
import { isLocalPath } from '../../git/remote/remote-url.js';
import { claimsOf } from '../../state/check-values.js';
import type { Method } from '../../state/lock/lock.js';
import type { Manifest, PackageSpec } from '../../state/manifest/manifest.js';
import { ManifestEditor } from '../../state/manifest/manifest-editor.js';
import { type RawList, toList } from '../../state/manifest/raw-manifest.js';
import type { Data } from '../../state/manifest/read-yaml.js';
import { expandRemote } from '../../state/manifest/remote-forms.js';
import { isMapping } from '../../state/manifest/render-yaml.js';
import { inferMethod } from '../../state/methods.js';
import { manifestOf, type Project, withEditedManifest } from '../../state/project.js';
import { groupBy } from '../../support/collections.js';
import { present } from '../../support/invariants.js';
import { normalisePath, overlaps } from '../../support/paths.js';
import { redact } from '../../support/text.js';
import { addToGroup } from '../edit/group.js';
import { setSetting } from '../edit/package-settings.js';

/** Writes found packages into the manifest, each in its shortest form. */
export class ImportedManifest {
  private readonly base: Buffer;
  private readonly directory: string;
  /**
   * The directory holds other folders too. Each path is then stated, so that `verify` does not report those folders.
   */
  private readonly isCrowded: boolean;

  constructor(
    private readonly project: Project,
    { packages, ecosystem, squashed, folders, compiles, settings = [] }: Surveyed,
  ) {
    const editor = new ManifestEditor(
      project.editedManifest ?? project.manifestBytes ?? Buffer.alloc(0),
      project.manifestPath,
    );
    const whole = packages.filter(({ parts }) => !parts);
    const byParent = groupBy(whole, ({ path }) => posix.dirname(this.relative(path)));
    const [largest] = [...byParent].sort((a, b) => b[1].length - a[1].length);
    const common = largest?.[0] ?? 'vendor';
    const known = [...packages, ...claimsOf(project.lock, project.folder)].map(({ path }) => path);
    const holdsOthers = (directory: string) =>
      directory !== '.' &&
      [...folders].some(
        (folder) => posix.dirname(this.relative(folder)) === directory && !known.some((path) => overlaps(path, folder)),
      );
    const unused = project.manifest.packages.size === 0 && project.lock.size === 0;
    // An ecosystem's loader goes into the directory, and belongs beside the packages.
    this.directory = unused && (ecosystem || !holdsOthers(common)) ? common : project.manifest.directory;
    this.isCrowded = holdsOthers(this.directory);
    if (unused && ecosystem) editor.set(['ecosystem'], ecosystem);
    if (this.directory !== project.manifest.directory) editor.set(['directory'], this.directory);
    if (squashed && editor.get(['policy', 'history']) === undefined) editor.set(['policy', 'history'], 'squash');
    const build = { key: ['policy', 'build'], value: compiles?.isCarriedOver };
    for (const { key, value } of unused ? [...settings, build] : [])
      if (value !== undefined && editor.get(key) === undefined) editor.set(key, value);
    this.base = editor.bytes;
  }

  /** The manifest before any package is written. */
  get manifest(): Manifest {
    return withEditedManifest(this.project, this.base).manifest;
  }

  private relative(path: string): string {
    // A local remote may lie outside the repository.
    return normalisePath(relative(this.project.dir, resolve(this.project.root, path)));
  }

  /** Nothing, for a package that is found by its name. */
  private remoteOf({ name, settings, byName }: FoundPackage): { remote?: string; method?: Method } {
    if (byName && settings.remote === undefined) return {};
    const { rules, manifest } = this.project;
    const written = String(present(settings.remote, `the remote of ${name}`));
    const remote =
      !rules.methods[settings.method].remoteIsName && isLocalPath(written) && !/^([/~]|[a-z]:)/i.test(written)
        ? this.relative(written)
        : redact(written);
    return {
      remote,
      method: inferMethod(rules.methods, remote, manifest) === settings.method ? undefined : settings.method,
    };
  }

  private entryOf(found: FoundPackage): Data {
    const { name, path, settings } = found;
    const { remote, method } = this.remoteOf(found);
    const fields = {
      ...settings,
      remote,
      method,
      path:
        !this.isCrowded && this.relative(path) === posix.join(this.directory, name) ? undefined : this.relative(path),
    };
    const given = Object.entries(fields).filter(([, value]) => value !== undefined);
    if (given.every(([key]) => key === 'remote')) return remote ?? null;
    return Object.fromEntries(given) as Data;
  }

  /** A package that the user has declared already keeps its other keys and its comments. */
  private declare(editor: ManifestEditor, found: FoundPackage): void {
    const at = ['packages', found.name];
    const entry = this.entryOf(found);
    if (editor.get(at) == null) editor.set(at, entry);
    else {
      const { remote, ...settings } = isMapping(entry) ? entry : { remote: entry };
      if (remote != null && expandRemote(String(editor.get([...at, 'remote']))) !== expandRemote(String(remote)))
        editor.set([...at, 'remote'], String(remote));
      for (const [key, value] of Object.entries(settings)) setSetting(editor, this.project, found.name, [key], value);
    }
  }

  /** Reads one package as the finished manifest will. */
  specOf(found: FoundPackage): PackageSpec {
    const editor = new ManifestEditor(this.base, this.project.manifestPath);
    this.declare(editor, found);
    const { packages } = manifestOf(editor.bytes, this.project, this.project.lock);
    const spec = present(packages.get(found.name), `the spec of ${found.name}`);
    const remote = String(found.settings.remote);
    return redact(remote) === remote ? spec : { ...spec, remote };
  }

  write(
    packages: FoundPackage[],
    {
      groups = new Map(),
      ignore,
    }: Pick<ImportFindings, 'groups'> & { ignore?: { setting: string[]; names: string[] } },
  ): Buffer {
    const editor = new ManifestEditor(this.base, this.project.manifestPath);
    if (ignore) {
      const listed = toList(editor.get(ignore.setting) as RawList);
      editor.set(ignore.setting, [...new Set([...listed, ...ignore.names])]);
    }
    for (const found of packages) {
      this.declare(editor, found);
      for (const name of found.siblings ?? [])
        if (editor.get(['packages', name]) === undefined)
          editor.set(['packages', name], this.remoteOf(found).remote ?? null);
    }
    for (const [group, members] of groups) addToGroup(editor, group, members);
    return editor.bytes;
  }
}
