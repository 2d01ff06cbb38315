import { posix } from 'node:path';
import { normalisePath } from '../../support/paths.js';
import { asCommit, asRecord, asText, type Findings, type Found, type Survey } from '../found.js';
import { readDocuments } from './read-documents.js';

const CARRIED =
  /^(path|git|http|includePaths|excludePaths|newRootPath|lazy|url|ref|refSelection|depth|skipInitSubmodules|lfsSkipSmudge|sha256)$/;

function items(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function contentsOf(
  document: Record<string, unknown> | undefined,
  folder: string,
): Map<string, Record<string, unknown>> {
  const entries = items(document?.directories)
    .map(asRecord)
    .flatMap((directory) =>
      items(directory.contents)
        .map(asRecord)
        .map(
          (content) =>
            [
              normalisePath(posix.join(folder, asText(directory.path) ?? '.', asText(content.path) ?? '.')),
              content,
            ] as const,
        ),
    );
  return new Map(entries);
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

function readContent(
  { leave }: Survey,
  path: string,
  content: Record<string, unknown>,
  locked: Record<string, unknown> | undefined,
): Found[] {
  const name = posix.basename(path);
  const source = asRecord(content.git ?? content.http);
  const lost = [...Object.keys(content), ...Object.keys(source)].filter((key) => !CARRIED.test(key));
  if (!content.git && !content.http) {
    leave(name, `the vendir entry ${path} has a source other than git or http (${lost.join(', ')})`);
    return [];
  }
  if (lost.length > 0) leave(name, `these vendir keys have no counterpart: ${lost.join(', ')}`);
  const root = asText(content.newRootPath);
  const subdir = root && normalisePath(root);
  const settings = {
    remote: asText(source.url),
    subdir,
    include: toPatterns(content.includePaths, subdir),
    exclude: toPatterns(content.excludePaths, subdir),
  };
  if (content.http)
    return [{ tool: 'vendir', name, path, settings: { ...settings, method: 'url', sha256: asText(source.sha256) } }];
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

export async function importVendir(survey: Survey): Promise<Findings> {
  const packages: Found[] = [];
  for (const file of [...survey.files.keys()].filter((path) => /(^|\/)vendir\.ya?ml$/.test(path))) {
    const lockFile = file.replace(/ya?ml$/, 'lock.$&');
    const documentOf = async (path: string, kind: string) =>
      survey.files.has(path)
        ? (await readDocuments(survey, path)).find((document) => document.kind === kind)
        : undefined;
    const locked = contentsOf(await documentOf(lockFile, 'LockConfig'), posix.dirname(file));
    const contents = contentsOf(await documentOf(file, 'Config'), posix.dirname(file));
    if (contents.size === 0) survey.leave(undefined, `${file} has no document with "kind: Config" and "directories"`);
    for (const [path, content] of contents) packages.push(...readContent(survey, path, content, locked.get(path)));
  }
  return { packages };
}
