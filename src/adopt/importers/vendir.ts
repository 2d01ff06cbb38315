import { posix } from 'node:path';
import { toTemplate } from '../../sources/url/release-addresses.js';
import { ARCHIVE } from '../../sources/url/url-forms.js';
import { GITHUB } from '../../state/forges.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import { groupBy } from '../../support/collections.js';
import { asRecord, asText } from '../../support/json.js';
import { ancestors, isWithin, normalisePath, pathFrom } from '../../support/paths.js';
import { numberOf } from '../../versions/parse-tag.js';
import type { Settings } from '../found.js';
import { asCommit, type FoundPackage, type ImportFindings, type Survey } from '../found.js';
import { readDocuments } from './read-documents.js';

const KNOWN_KEYS =
  /^(path|git|http|disableUnpack|githubRelease|includePaths|excludePaths|newRootPath|lazy|url|ref|refSelection|depth|skipInitSubmodules|lfsSkipSmudge|sha256)$/;

function items(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

/** The `contents` entries of a vendir config or lock, by their path from the top of the repository. */
function contentsOf(
  document: Record<string, unknown> | undefined,
  folder: string,
): Map<string, Record<string, unknown>> {
  const contents = new Map<string, Record<string, unknown>>();
  for (const directory of items(document?.directories).map(asRecord))
    for (const content of items(directory.contents).map(asRecord)) {
      const path = posix.join(folder, asText(directory.path) ?? '.', asText(content.path) ?? '.');
      contents.set(normalisePath(path), content);
    }
  return contents;
}

/** vendir's globs start at upstream's top. Ours start at `subdir`, and need a slash to be anchored. */
function toPatterns(globs: unknown, subdir: string | undefined): string[] | undefined {
  const expand = (glob: string): string[] => {
    const [, before, choices, after] = /^([^{]*)\{([^{}]*)\}(.*)$/.exec(glob) ?? [];
    return choices === undefined ? [glob] : choices.split(',').flatMap((choice) => expand(before + choice + after));
  };
  const patterns = items(globs)
    .flatMap((glob) => expand(asText(glob)?.replace(/^\.?\//, '') ?? ''))
    .flatMap((glob) => {
      if (!subdir || glob.startsWith('**/')) return `/${glob}`;
      return glob.startsWith(`${subdir}/`) ? glob.slice(subdir.length) : [];
    });
  return patterns.length > 0 ? patterns : undefined;
}

function filterOfContent(content: Record<string, unknown>): Settings {
  const root = asText(content.newRootPath);
  const subdir = root && normalisePath(root);
  return {
    subdir,
    include: toPatterns(content.includePaths, subdir),
    exclude: toPatterns(content.excludePaths, subdir),
  };
}

/** A release's assets. vendir unpacks the one that `unpackArchive` names; otherwise each file in the folder is one. */
function readRelease(
  { files, leave }: Survey,
  path: string,
  content: Record<string, unknown>,
  locked: Record<string, unknown> | undefined,
): FoundPackage[] {
  const release = asRecord(content.githubRelease);
  const name = posix.basename(path);
  const tag = asText(asRecord(locked?.githubRelease).tag) ?? asText(release.tag);
  if (!tag || !asText(release.slug)) {
    leave(name, `the vendir entry ${path} names no tag, and its lock has none`);
    return [];
  }
  const downloadOf = (asset: string) => {
    const address = `https://${GITHUB.host}/${release.slug}/releases/download/${tag}/${asset}`;
    return { remote: toTemplate(address)?.remote ?? address, method: 'url' as const, version: tag };
  };
  const archive = asText(asRecord(release.unpackArchive).path);
  if (archive)
    return [{ tool: 'vendir', name, path, settings: { ...downloadOf(archive), ...filterOfContent(content) } }];
  const assets = [...files.keys()].filter((file) => posix.dirname(file) === path).map((file) => posix.basename(file));
  if (assets.length === 0) leave(name, `the vendir entry ${path} has no committed file`);
  return assets.map((asset) => {
    const settings = { ...downloadOf(asset), unpack: ARCHIVE.test(asset) ? false : undefined };
    // Espalier names a download without its version, so that edits merge. The mapping keeps the committed name.
    const own = asset.replace(new RegExp(`[-_.]v?${numberOf(tag).replaceAll('.', '\\.')}`), '');
    const mapping = own === asset ? undefined : { [own]: asset };
    if (assets.length === 1) return { tool: 'vendir', name, path, settings: { ...settings, files: mapping } };
    return {
      tool: 'vendir',
      name: `${name}-${own}`,
      path,
      parts: [asset],
      settings: { ...settings, shared: true, files: mapping ?? [own] },
    };
  });
}

/** Folders that come from one commit of one repository are one package, so that they cannot drift apart. */
function joinFolders(packages: FoundPackage[]): FoundPackage[] {
  const keyOf = ({ settings, commit, follows, path }: FoundPackage) =>
    settings.method === 'git'
      ? JSON.stringify([settings.remote, commit, follows, settings.version])
      : path + settings.remote;
  return [...groupBy(packages, keyOf).values()].flatMap((group) => {
    const [first] = group;
    // Folders that take the same files are copies, and stay apart.
    const filters = new Set(group.map(({ settings: { subdir, include } }) => JSON.stringify([subdir, include])));
    if (!first || group.length === 1 || filters.size < group.length) return group;
    const path =
      ancestors(first.path).findLast((folder) => group.every((found) => isWithin(found.path, folder))) ?? '.';
    const settings = { ...first.settings, subdir: undefined, include: undefined, exclude: undefined };
    const parts = group.map((found) => pathFrom(path, found.path));
    return { ...first, name: remoteBasename(String(first.settings.remote)), path, parts, settings };
  });
}

function readContent(
  survey: Survey,
  path: string,
  content: Record<string, unknown>,
  locked: Record<string, unknown> | undefined,
): FoundPackage[] {
  if (content.githubRelease) return readRelease(survey, path, content, locked);
  const { leave } = survey;
  const name = posix.basename(path);
  const source = asRecord(content.git ?? content.http);
  const lost = [...Object.keys(content), ...Object.keys(source)].filter((key) => !KNOWN_KEYS.test(key));
  if (!content.git && !content.http) {
    leave(name, `the vendir entry ${path} has a source other than git, http or githubRelease (${lost.join(', ')})`);
    return [];
  }
  if (lost.length > 0) leave(name, `these vendir keys have no counterpart: ${lost.join(', ')}`);
  const settings = { remote: asText(source.url), ...filterOfContent(content) };
  if (content.http)
    return [
      {
        tool: 'vendir',
        name,
        path,
        settings: {
          ...settings,
          method: 'url',
          sha256: asText(source.sha256),
          unpack: source.disableUnpack === 'true' ? false : undefined,
        },
      },
    ];
  const semver = asRecord(asRecord(source.refSelection).semver);
  const follows = asText(source.ref)?.replace(/^origin\//, '');
  const policy = {
    version: asText(semver.constraints),
    prerelease: semver.prereleases ? true : undefined,
    submodules: source.skipInitSubmodules === 'true' ? 'skip' : undefined,
  };
  return [
    {
      tool: 'vendir',
      name,
      path,
      settings: { ...settings, method: 'git', ...policy },
      follows,
      commit: asCommit(asRecord(locked?.git).sha) ?? asCommit(follows),
    },
  ];
}

export async function importVendir(survey: Survey): Promise<ImportFindings> {
  const packages: FoundPackage[] = [];
  for (const file of [...survey.files.keys()].filter((path) => /(^|\/)vendir\.ya?ml$/.test(path))) {
    const lockFile = file.replace(/ya?ml$/, 'lock.$&');
    const contentsIn = (documents: Record<string, unknown>[] | undefined, kind: string) =>
      contentsOf(
        documents?.find((document) => document.kind === kind),
        posix.dirname(file),
      );
    const locked = contentsIn(survey.files.has(lockFile) ? await readDocuments(survey, lockFile) : [], 'LockConfig');
    const documents = await readDocuments(survey, file);
    const contents = contentsIn(documents, 'Config');
    if (documents && contents.size === 0)
      survey.leave(undefined, `${file} has no document with "kind: Config" and "directories"`);
    for (const [path, content] of contents) packages.push(...readContent(survey, path, content, locked.get(path)));
  }
  return { packages: joinFolders(packages) };
}
