import { existsSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { EspalierError } from '../support/errors.js';
import { lstatIfPresent, readIfPresent } from '../support/files.js';
import { joinPath } from '../support/paths.js';
import { LOCK_FILE } from './check-values.js';
import type { Lock, Method } from './lock/lock.js';
import { parseLock } from './lock/parse-lock.js';
import { findManifest } from './manifest/find-manifest.js';
import type { Manifest, ManifestRules } from './manifest/manifest.js';
import { parseManifest } from './manifest/parse-manifest.js';

/** Where to look for a manifest, and how to read it. */
export interface ManifestSearch {
  /** The top of the repository, as an absolute path. */
  root: string;
  /** The absolute folder that the user works in. Messages name files from there. */
  cwd: string;
  rules: ManifestRules;
}

/** Where a manifest and its lock lie. Paths are from the top of the repository, unless noted. */
export interface Layout extends ManifestSearch {
  /** The manifest's folder, as an absolute path. */
  dir: string;
  /** The manifest's folder: "" at the top. */
  folder: string;
  manifestPath: string;
  lockPath: string;
}

export interface Project extends Layout {
  manifest: Manifest;
  lock: Lock;
  /** The files as they are on disk. */
  manifestBytes: Buffer | undefined;
  lockBytes: Buffer | undefined;
  /** The lock could not be read, and `lock` is empty. Only `repair` goes on from there. */
  lockDamaged?: boolean;
  /** A manifest that a command wants to write. `manifest` is then read from this. */
  editedManifest?: Buffer;
  /** The manifest that still declared the packages being removed, for their hooks. */
  former?: Manifest;
}

export function layoutOf(manifestFile: string, { root, cwd, rules }: ManifestSearch): Layout {
  const dir = dirname(manifestFile);
  const fromTop = (path: string) => relative(root, path).split(sep).join('/');
  return {
    root,
    cwd,
    rules,
    dir,
    folder: fromTop(dir),
    manifestPath: fromTop(manifestFile),
    lockPath: joinPath(fromTop(dir), LOCK_FILE),
  };
}

export function findLayout(search: ManifestSearch): Layout {
  const file = findManifest(search.cwd, search.root);
  if (file) return layoutOf(file, search);
  throw new EspalierError('no-manifest', `there is no espalier.yaml in ${search.cwd} or above it in this repository`, [
    'Run "espalier init" to write one, or name its folder with -C DIR.',
  ]);
}

/** What the parsers need: a name for messages, and the folder that paths are relative to. */
export function sourceOf(layout: Layout, path: string): { file: string; folder: string } {
  return { file: relative(layout.cwd, join(layout.root, path)), folder: layout.folder };
}

export function readLockBytes(layout: Layout): Buffer | undefined {
  const file = join(layout.root, layout.lockPath);
  if (lstatIfPresent(file)?.isFile() === false) {
    throw new EspalierError('lock-invalid', `${layout.lockPath} is a link or a folder`, [
      'Replace it with an ordinary file.',
    ]);
  }
  return readIfPresent(file);
}

export function readProject(
  layout: Layout,
  { lockBytes }: { lockBytes: Buffer | undefined } = { lockBytes: readLockBytes(layout) },
): Project {
  const manifestBytes = readIfPresent(join(layout.root, layout.manifestPath));
  const lock = parseLock(lockBytes, sourceOf(layout, layout.lockPath));
  return {
    ...layout,
    manifest: manifestOf(manifestBytes ?? Buffer.alloc(0), layout, lock),
    manifestBytes,
    lockBytes,
    lock,
  };
}

/** A local remote may be absent on this machine. The lock then remembers whether it was a file or a repository. */
export function manifestOf(bytes: Buffer, layout: Layout, lock: Lock): Manifest {
  const locked = new Map([...lock.values()].map(({ remote, method }) => [remote, method]));
  const knownMethod = (remote: string): Method | undefined => {
    const path = resolve(layout.dir, remote.replace(/^file:\/\//i, '').replace(/^~(?=\/)/, homedir));
    const known = locked.get(remote);
    if (known && layout.rules.methods[known].remoteIsName) return undefined;
    if (known || !existsSync(path)) return known;
    return statSync(path).isFile() && !path.endsWith('.bundle') ? 'url' : 'git';
  };
  return parseManifest(bytes, { ...sourceOf(layout, layout.manifestPath), rules: layout.rules, knownMethod, lock });
}

export function withEditedManifest(project: Project, editedManifest: Buffer, lock = project.lock): Project {
  return {
    ...project,
    editedManifest,
    former: project.manifest,
    manifest: manifestOf(editedManifest, project, lock),
  };
}

export function isEdited({ manifestBytes, editedManifest }: Project): boolean {
  return editedManifest !== undefined && !manifestBytes?.equals(editedManifest);
}
