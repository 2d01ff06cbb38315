import { posix } from 'node:path';
import { expect } from 'vitest';

/* What people do that bears on whose a file is. Each takes a Model, a package's name, and a coin to choose a variant by. */

function upstreamPath(model, name) {
  return `${model.upstreamFolders[name]}${name}.txt`;
}

function mapMainFile(model, name, place) {
  const { files = ['./'] } = model.entries[name];
  const mapping = Array.isArray(files) ? Object.fromEntries(files.map((source) => [source, './'])) : files;
  model.entries[name].files = { ...mapping, [upstreamPath(model, name)]: place };
}

/** Has the manifest say where the main file lies. In a folder of its own, a rename is otherwise only an edit. */
async function settle(model, name) {
  await model.catchUp();
  const { path, files, shared } = model.host.lock[name];
  const place = posix.relative(path, model.fileOf(name));
  if (shared || place === (files?.[upstreamPath(model, name)] ?? `${name}.txt`)) return;
  mapMainFile(model, name, place);
  model.declare();
  await model.apply();
}

/** The package's files by the lock's word. */
function filesOf({ host }, name) {
  const { path, owned } = host.lock[name];
  return (owned ?? host.files(path)).map((file) => posix.join(path, file)).filter((file) => host.has(file));
}

export const OWNERSHIP_EVENTS = {
  async 'toggle shared'(model, name, alsoMoves) {
    await settle(model, name);
    const entry = model.entries[name];
    entry.shared = !entry.shared;
    if (alsoMoves || entry.path === '.') entry.path = `toggled-${model.world.tick()}`;
    model.declare();
    const error = await model.host.call('plan').then(
      () => undefined,
      (failure) => failure,
    );
    // Another package may lie in the folder that this one would come to own.
    if (/^(path-overlap|manifest-invalid)$/.test(error?.code)) entry.path = `apart-${model.world.tick()}`;
    model.declare();
    await model.apply();
  },

  async 'change the mapping'(model, name, intoFolder) {
    await settle(model, name);
    mapMainFile(model, name, `${intoFolder ? 'core/' : ''}${name}-${model.world.tick()}.text`);
    model.declare();
    await model.apply();
  },

  async 'rename by hand'(model, name, isDeclared) {
    await settle(model, name);
    const { host } = model;
    const file = model.fileOf(name);
    const renamed = posix.join(posix.dirname(file), `${name}-${model.world.tick()}.hand`);
    host.git('mv', file, renamed);
    host.git('commit', '-qm', 'Rename a file');
    if (isDeclared) mapMainFile(model, name, posix.relative(host.lock[name].path, renamed));
    model.declare();
  },

  /** The files go in among the user's own. Upstream's Makefile is dropped, since the user has one. */
  async 'move among own files'(model, name, intoNewFolder) {
    await model.catchUp();
    const { host } = model;
    const isOwned = Object.values(host.lock).some(({ path, shared }) => path === 'src' && !shared);
    const folder = intoNewFolder || isOwned ? `lib-${model.world.tick()}` : 'src';
    const files = filesOf(model, name).filter((file) => posix.dirname(file) !== folder);
    model.writeOwn(`${folder}/Makefile`, `${folder}/main.c`);
    for (const file of files) {
      if (file.endsWith('Makefile')) host.git('rm', '-q', file);
      else host.git('mv', file, folder);
    }
    host.git('commit', '-qm', 'Move files', '--allow-empty');
  },

  /** A shared package's Makefile is deleted, and the user writes one. Or the namesake is of a file yet to be released. */
  async 'write a namesake'(model, name, appliesBetween) {
    await model.catchUp();
    const { host } = model;
    const { path, shared } = host.lock[name];
    if (!shared) return model.writeOwn(`mine/${name}.txt`, 'mine/Makefile');
    const makefile = filesOf(model, name).find((file) => file.endsWith('Makefile'));
    if (makefile) host.commit({ [makefile]: null }, 'Drop a file');
    if (appliesBetween) {
      model.release(name);
      await model.apply({ upgrade: true, targets: [name] });
    }
    return model.writeOwn(makefile ?? posix.join(path, 'Makefile'));
  },

  async adopt(model, name) {
    await settle(model, name);
    const { host } = model;
    const { [name]: entry, ...others } = host.lock;
    const manifest = host.read('espalier.yaml').replace(new RegExp(`^  ${name}:\\n(    .*\\n)+`, 'm'), '');
    const lock = JSON.stringify({ format: 2, packages: others });
    host.commit({ 'espalier.yaml': manifest, 'espalier.lock': lock }, 'Forget a package');
    await host.ok(
      'adopt',
      entry.path,
      model.upstream(name).url,
      '--name',
      name,
      '--yes',
      ...(entry.shared ? ['--shared'] : []),
    );
    expect(host.lock[name].version).toBe(entry.version);
    model.check();
    model.declare();
    await model.apply();
    model.commitManifest();
  },

  async 'remove and roll back'(model, name) {
    await model.catchUp();
    model.commitManifest();
    const { host, edits } = model;
    const before = host.head;
    await host.ok('remove', name, '--yes');
    model.edits = edits.filter((edit) => !edit.startsWith(name));
    model.check();
    expect(model.grep(`^main file of ${name}$`)).toEqual([]);
    await host.ok('rollback', '--yes');
    model.edits = edits;
    expect(host.git('diff', before, '--', ':!.espalier')).toBe('');
    model.commitManifest();
  },

  async repair(model, _, losesLock) {
    const { host } = model;
    if (losesLock) await model.catchUp();
    model.commitManifest();
    if (losesLock) host.commit({ 'espalier.lock': null }, 'Lose the lock');
    const before = host.head;
    const { error } = await model.attempt('repair', '--yes');
    expect(host.git('diff', before, '--', ':!.espalier', ':!espalier.*')).toBe('');
    if (error) expect(await model.leadOut(error), error.message).toBeUndefined();
    else model.readManifest();
    model.commitManifest();
  },
};
