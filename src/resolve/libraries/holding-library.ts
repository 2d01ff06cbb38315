import { librariesOf } from '../../state/lock/dependencies.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { compareText, listSome } from '../../support/text.js';
import { listReleases } from '../../versions/list-releases.js';
import type { Release } from '../../versions/parse-tag.js';
import { major } from '../../versions/schemes.js';
import type { PackageNode } from './package-node.js';

/** Each try costs a fetch. So after the first few releases, each major version is judged by its newest release. */
const SINGLE_TRIES = 3;
const MOST_TRIES = 10;

type ResolveWithout = (skippedTags: string[] | undefined, update?: 'unstable') => Promise<PackageNode>;

async function holdsLibrary(node: PackageNode): Promise<boolean> {
  const { entry, locked } = node.input;
  const contents = await node.contents();
  if (librariesOf(locked ?? {}).some((library) => contents.holds(library))) return true;
  return entry.foundIn ? contents.holds(node.name) : contents.holdsVariantOf(node.name);
}

/**
 * A fork inherits the tags of its parent, and a library may have been renamed since its last release. So the branch may
 * hold the library while the chosen release does not. This then returns the newest release that holds it, or else the
 * branch's tip.
 */
export async function firstHoldingLibrary(first: PackageNode, attempt: ResolveWithout): Promise<PackageNode> {
  const { spec, entry, locked, context } = first.input;
  const isFreeChoice =
    entry.commit &&
    entry.version &&
    !entry.branch &&
    !spec.ref &&
    !spec.tagPattern &&
    spec.constraint?.kind !== 'exact';
  if (!isFreeChoice || entry.commit === locked?.commit || (await holdsLibrary(first))) return first;
  const tip = await orFailure(attempt(undefined, 'unstable'));
  if (tip instanceof EspalierError || !(await holdsLibrary(tip))) return first;

  const releases = listReleases(context.upstreams.get(spec.remote).cachedRefs()?.tags.keys() ?? []);
  const skipped = new Set(entry.skippedTags);
  let node = first;
  for (let tries = 1; !node.input.entry.branch && !(await holdsLibrary(node)); tries++) {
    const tag = present(node.input.entry.version, "a release's tag");
    const taken = releases.find((release) => release.tag === tag);
    const isSameMajor = (other: Release) => other.prefix === taken?.prefix && major(other) === major(taken);
    const alike = releases.filter((other) => tries >= MOST_TRIES || (tries >= SINGLE_TRIES && isSameMajor(other)));
    for (const each of [tag, ...alike.map((release) => release.tag)]) skipped.add(each);
    const next = await orFailure(attempt([...skipped].sort(compareText)));
    if (next instanceof EspalierError || tries > MOST_TRIES) return first;
    node = next;
  }
  const message = `passed over ${listSome([...skipped], 3)}, where there is no library ${first.name}`;
  node.input.warnings.push({ code: 'tags-passed-over', package: first.name, message });
  return node;
}
