import { posix } from 'node:path';
import type { Findings, Found } from '../../adopt/found.js';
import { isLocalPath } from '../../git/remote/remote-url.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { ManifestEditor } from '../../state/manifest/manifest-editor.js';
import { type RawList, toList } from '../../state/manifest/raw-manifest.js';
import type { Data } from '../../state/manifest/read-yaml.js';
import { inferMethod } from '../../state/methods.js';
import { manifestOf, type Project } from '../../state/project.js';
import { groupBy } from '../../support/collections.js';
import { present } from '../../support/invariants.js';
import { redact } from '../../support/text.js';
import { addToGroup } from '../edit/group.js';

/** Writes found packages into the manifest, each in its shortest form. */
export class ImportedManifest {
  private readonly base: Buffer;
  private readonly directory: string;

  constructor(
    private readonly project: Project,
    { packages, ecosystem, squashed }: Findings & { squashed: boolean },
  ) {
    const editor = new ManifestEditor(project.manifestBytes ?? Buffer.alloc(0), project.manifestPath);
    const [[common = 'vendor'] = []] = [...groupBy(packages, ({ path }) => posix.dirname(this.relative(path)))].sort(
      (a, b) => b[1].length - a[1].length,
    );
    const unused = project.manifest.packages.size === 0 && project.lock.size === 0;
    this.directory = unused ? common : project.manifest.directory;
    if (unused && ecosystem) editor.set(['ecosystem'], ecosystem);
    if (this.directory !== project.manifest.directory) editor.set(['directory'], this.directory);
    if (squashed && editor.get(['policy', 'history']) === undefined) editor.set(['policy', 'history'], 'squash');
    this.base = editor.bytes;
  }

  private relative(path: string): string {
    return posix.relative(`/${this.project.folder}`, `/${path}`) || '.';
  }

  private entryOf({ name, path, settings }: Found): Data {
    const { rules, manifest } = this.project;
    const written = String(present(settings.remote, `the remote of ${name}`));
    const remote =
      !rules.methods[settings.method].remoteIsName && isLocalPath(written) && !/^([/~]|[a-z]:)/i.test(written)
        ? this.relative(written)
        : redact(written);
    const fields = {
      ...settings,
      remote,
      method: inferMethod(rules.methods, remote, manifest) === settings.method ? undefined : settings.method,
      path: this.relative(path) === posix.join(this.directory, name) ? undefined : this.relative(path),
    };
    const given = Object.entries(fields).filter(([, value]) => value !== undefined);
    return given.length === 1 ? remote : (Object.fromEntries(given) as Data);
  }

  /** Reads one package as the finished manifest will. */
  specOf(found: Found): PackageSpec {
    const editor = new ManifestEditor(this.base, this.project.manifestPath);
    editor.set(['packages', found.name], this.entryOf(found));
    const spec = manifestOf(editor.bytes, this.project, this.project.lock).packages.get(found.name) as PackageSpec;
    const remote = String(found.settings.remote);
    return redact(remote) === remote ? spec : { ...spec, remote };
  }

  write(
    packages: Found[],
    { groups = new Map(), ignore }: Pick<Findings, 'groups'> & { ignore?: { setting: string[]; names: string[] } },
  ): Buffer {
    const editor = new ManifestEditor(this.base, this.project.manifestPath);
    if (ignore) {
      const listed = toList(editor.get(ignore.setting) as RawList);
      editor.set(ignore.setting, [...new Set([...listed, ...ignore.names])]);
    }
    for (const found of packages) editor.set(['packages', found.name], this.entryOf(found));
    for (const [group, members] of groups) addToGroup(editor, group, members);
    return editor.bytes;
  }
}
