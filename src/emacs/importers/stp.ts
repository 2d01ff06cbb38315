import { posix } from 'node:path';
import { asCommit, type FoundPackage, type ImportFindings, type Survey } from '../../adopt/found.js';
import { readTree } from '../../git/plumbing/trees.js';
import { codeOf, messageOf } from '../../support/errors.js';
import { ancestors, normalisePath } from '../../support/paths.js';
import { readLisp } from '../lisp/reader.js';
import { asList, asString, car, cdr, type Lisp, lookUp, symbolName } from '../lisp/values.js';
import { DEFAULT_ARCHIVES } from '../settings.js';

function textOf(value: Lisp | undefined): string | undefined {
  return asString(value) ?? symbolName(value);
}

/** STP does not record its source folder. It is the one that holds most of the packages. */
function findSourceFolder({ files }: Survey, beside: string, names: string[]): string {
  const votes = new Map([[normalisePath(`${beside}/package-source`), 0.5]]);
  for (const folder of new Set([...files.keys()].flatMap(ancestors))) {
    if (names.includes(posix.basename(folder)))
      votes.set(posix.dirname(folder), (votes.get(posix.dirname(folder)) ?? 0) + 1);
  }
  return [...votes].sort((a, b) => b[1] - a[1])[0]?.[0] ?? '.';
}

/** An archive package's `remote` may hold its download address, with the archive's name only in `last-remote`. */
function archiveOf(remotes: (Lisp | undefined)[]): string | undefined {
  const [url = ''] = remotes.flatMap((remote) => asString(remote) ?? []);
  return (
    remotes.flatMap((remote) => symbolName(remote) ?? [])[0] ??
    [...DEFAULT_ARCHIVES].find(([, base]) => url.startsWith(base))?.[0]
  );
}

async function readPackage(survey: Survey, name: string, path: string, fields: Lisp): Promise<FoundPackage> {
  const get = (key: string) => lookUp(fields, key);
  const method = textOf(get('method')) ?? 'git';
  const remote = textOf(get('remote'));
  const last = textOf(get('last-remote'));
  const version = textOf(get('version'));
  const branch = textOf(get('branch'));
  const [mark] = survey.marks.get(path) ?? [];
  const others = [...asList(get('other-remotes')).map(textOf), last].filter(
    (other): other is string => other !== undefined && other !== remote,
  );
  const requires = Object.fromEntries(
    asList(get('requirements')).map((item) => [textOf(car(item)) ?? '', asString(asList(item)[1]) ?? '*']),
  );
  const found = {
    tool: 'STP',
    name,
    path,
    tree: mark?.tree,
    dependency: symbolName(get('dependency')) === 't',
    requires,
  };
  if (method === 'git') {
    const unstable = textOf(get('update')) === 'unstable';
    const policy = !unstable ? {} : branch && branch !== 'HEAD' ? { branch } : { update: 'unstable' };
    const settings = {
      remote: remote ?? last,
      method: 'git' as const,
      ...policy,
      'other-remotes': others.length > 0 ? [...new Set(others)] : undefined,
    };
    return {
      ...found,
      settings,
      commit: mark?.commit ?? asCommit(version),
      isFromTrailer: mark !== undefined,
      version: asCommit(version) ? undefined : version,
    };
  }
  // The split hash of a download names a throwaway commit, but its tree is the pristine one.
  const isSingleFile = mark?.tree && (await readTree(survey.scratchRepo, mark.tree)).size === 1;
  const file = `${name}-${version}.${isSingleFile ? 'el' : 'tar'}`;
  if (method === 'archive')
    return { ...found, version, file, settings: { remote: archiveOf([get('remote'), get('last-remote')]), method } };
  if (method === 'elpa')
    return {
      ...found,
      version,
      file,
      settings: { remote: remote?.replace(/-\d[\d.]*\.(tar|el)(\.lz)?$/, '.html'), method },
    };
  return { ...found, version, settings: { remote, method: 'url', version } };
}

/** `stp-pkg-info.eld`, or its older name. The oldest layout is the bare list of packages. */
export async function importStp(survey: Survey): Promise<ImportFindings> {
  const candidates = [...survey.files.keys()].filter((path) => /(^|\/)(stp-)?pkg-info\.eld$/.test(path));
  const [file] = candidates.sort((a, b) => a.split('/').length - b.split('/').length || b.length - a.length);
  if (file === undefined) return { packages: [] };
  let data: Lisp;
  try {
    data = readLisp(await survey.text(file));
  } catch (error) {
    if (codeOf(error) !== 'lisp-invalid') throw error;
    survey.leave(undefined, `${file} cannot be read: ${messageOf(error)}`);
    return { packages: [] };
  }
  const bare = typeof car(car(data)) === 'string';
  const named = (list: Lisp | undefined) =>
    asList(list).flatMap((item): [string, Lisp][] => {
      const name = asString(car(item));
      return name === undefined ? [] : [[name, cdr(item)]];
    });
  const entries = named(bare ? data : lookUp(data, 'packages'));
  const source = findSourceFolder(
    survey,
    posix.dirname(file),
    entries.map(([name]) => name),
  );
  return {
    packages: await Promise.all(
      entries.map(([name, fields]) => readPackage(survey, name, posix.join(source, name), fields)),
    ),
    groups: new Map(
      named(bare ? [] : lookUp(data, 'groups')).map(([name, members]) => [
        name,
        asList(members).flatMap((member) => textOf(member) ?? []),
      ]),
    ),
    folder: posix.dirname(file),
    ecosystem: 'emacs',
    auditsByDefault: 'STP',
    compiles: { tool: 'STP', isCarriedOver: true },
  };
}
