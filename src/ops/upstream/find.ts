import { existsSync, realpathSync } from 'node:fs';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { pathMapOf } from '../../content/path-map.js';
import { absoluteRemote, isLocalRemote } from '../../git/remote/remote-url.js';
import { lockedFootprint } from '../../state/check-values.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import { EspalierError } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { fromRaw, toRaw } from '../../support/paths.js';
import { effectiveSpec, installedPackage, type ReadOnlyOptions, withReadOnlySession } from '../read-only.js';
import type { Session } from '../session.js';

const SETTING = 'espalier.developmentDirectory';

/** The path from `folder` down to `file`, if it lies there. */
function inside(folder: string, file: string): string | undefined {
  const real = (path: string) => (existsSync(path) ? realpathSync(path) : path);
  const path = relative(real(folder), real(file));
  return path.startsWith('..') || isAbsolute(path) ? undefined : path;
}

/** A package's checkouts: its local remotes, then folders of its name in the development directories. */
async function checkoutsOf({ host, project }: Session, name: string, given: string[] = []): Promise<string[]> {
  const { remote, otherRemotes } = effectiveSpec(project, name);
  const remotes = [remote, ...otherRemotes];
  const directories = (await host.settings())
    .filter(({ key }) => key === SETTING.toLowerCase())
    .map(({ value }) => absoluteRemote(value, host.root));
  const local = remotes
    .filter(isLocalRemote)
    .map((each) => absoluteRemote(each.replace(/^file:\/\//, ''), project.dir));
  const named = [...given.map((folder) => resolve(project.cwd, folder)), ...directories].flatMap((directory) =>
    [name, ...remotes.map(remoteBasename)].map((folder) => join(directory, folder)),
  );
  return [
    ...local.filter((folder) => existsSync(join(folder, '.git'))),
    ...named.filter((folder) => existsSync(folder)),
  ];
}

/** The path in a local checkout that matches a vendored one, or with `vendored` the reverse. `target` may itself be such a path. */
export function find(
  target: string,
  file: string | undefined,
  options: ReadOnlyOptions & { vendored?: boolean; checkouts?: string[] },
): Promise<{ name: string; path: string }> {
  return withReadOnlySession(options, async (session) => {
    const { project } = session;
    const vendoredAt = (name: string) => join(project.dir, present(project.lock.get(name)?.path, 'the locked path'));
    let owner: string | undefined;
    for (const [name, entry] of isAbsolute(target) ? project.lock : []) {
      const own = lockedFootprint(project.folder, [entry]).paths.map((path) => join(project.root, path));
      const inCheckouts = (await checkoutsOf(session, name, options.checkouts)).flatMap(
        (folder) => inside(folder, target) ?? [],
      );
      const isTaken = (path: string) => !entry.files || pathMapOf(entry).toVendored(toRaw(path)) !== undefined;
      if (own.some((path) => inside(path, target) !== undefined) || inCheckouts.some(isTaken)) owner ??= name;
    }
    if (isAbsolute(target) && !owner)
      throw new EspalierError('unknown-target', `${target} is in no package and in no checkout of one`);
    const { name, entry } = installedPackage(project, owner ?? target);
    const map = pathMapOf(entry);
    const toVendored = (upstream: string | undefined) => {
      const path = upstream === undefined ? undefined : map.toVendored(toRaw(upstream.replaceAll(sep, '/')));
      return path === undefined ? undefined : fromRaw(path);
    };
    const checkouts = await checkoutsOf(session, name, options.checkouts);
    const given = owner ? target : (file ?? '');
    const absolute = resolve(project.cwd, given);
    const inCheckout = checkouts.flatMap((folder) => toVendored(inside(folder, absolute)) ?? [])[0];
    const path = (given && (inside(vendoredAt(name), absolute) ?? inCheckout)) ?? given;
    if (isAbsolute(path) || inside('/package', join('/package', path)) === undefined)
      throw new EspalierError('usage', `${given} is not in ${name} or in a checkout of it`);
    if (options.vendored) {
      // A file may be named as upstream names it.
      const own = existsSync(join(vendoredAt(name), path)) ? path : (toVendored(path) ?? path);
      return { name, path: join(vendoredAt(name), own) };
    }
    if (checkouts[0] === undefined) {
      throw new EspalierError('no-checkout', `no local checkout of ${name} was found`, [
        `${entry.commit ? 'Add its path to "other-remotes", or name' : 'Name'} the folder that holds your checkouts: git config --global ${SETTING} ~/src`,
      ]);
    }
    return { name, path: join(checkouts[0], fromRaw(map.toUpstream(toRaw(path)))) };
  });
}
