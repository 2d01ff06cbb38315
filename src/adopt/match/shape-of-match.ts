import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { listFiles, MODE, rootTreeOf } from '../../git/plumbing/trees.js';
import { fromRaw } from '../../support/paths.js';
import type { Settings } from '../found.js';
import { inferShape } from './infer-shape.js';
import type { VersionMatch } from './search-timeline.js';

/**
 * The manifest keys that select the copy's files from upstream's matched commit, and put them where the copy has them.
 */
export async function shapeOfMatch(
  scratchRepo: ScratchRepo,
  { commit, pairings }: VersionMatch,
  options: { shared: boolean; version?: string },
): Promise<Settings> {
  const sources = new Map(
    pairings.flatMap(({ path, source }) => (source ? [[fromRaw(path), fromRaw(source)] as const] : [])),
  );
  const upstream: string[] = [];
  for (const file of await listFiles(scratchRepo, await rootTreeOf(scratchRepo, commit))) {
    const path = fromRaw(file.path);
    if (file.mode !== MODE.gitlink) {
      upstream.push(path);
      continue;
    }
    // A submodule is taken or left as a whole. Two made-up files in it make `inferShape` treat it as a folder.
    const [place = '', source = ''] =
      [...sources].find(([each, from]) => from.endsWith(each) && path.startsWith(from.slice(0, -each.length))) ?? [];
    const local = path.slice(source.length - place.length);
    const inside = ['first', 'second'].map((name) => `/${name}`);
    upstream.push(...inside.map((name) => path + name));
    if (pairings.some((pairing) => fromRaw(pairing.path).startsWith(`${local}/`)))
      for (const name of inside) sources.set(local + name, path + name);
  }
  return { ...inferShape(sources, upstream, options), shared: options.shared || undefined };
}
