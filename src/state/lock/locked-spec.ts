import { redact } from '../../support/text.js';
import type { PackageSpec } from '../manifest/manifest.js';
import type { MethodRules } from '../methods.js';
import type { LockEntry, Recipe } from './lock.js';

/* What the lock adds to a spec: the choices that were made for a package and that the manifest does not state. */

/** Whether the remote was found by looking the package's name up in an archive, as opposed to by an import. */
export function isFoundByName({ foundIn }: Pick<LockEntry, 'foundIn'>): boolean {
  return foundIn?.startsWith('the ') ?? false;
}

/** A dependency keeps the branch or version label in its lock entry, since it has no manifest entry to state one. */
export function asDependency(spec: PackageSpec, entry: LockEntry, { versionIsLabel }: MethodRules): PackageSpec {
  const { tracking, branch, version, foundIn } = entry;
  if (versionIsLabel)
    return { ...spec, constraint: version === undefined ? undefined : { kind: 'exact', text: version } };
  const isImported = foundIn !== undefined && !isFoundByName(entry);
  const follows = tracking === 'branch' || (isImported && tracking === 'default-branch');
  return { ...spec, ...(follows && { update: 'unstable', branch: tracking === 'branch' ? branch : undefined }) };
}

/**
 * Fills in the branch and the tags from a recipe, unless the manifest chooses them. `skipped` are the releases that are
 * known to lack the library.
 */
export function withRecipe(spec: PackageSpec, recipe: Recipe | undefined, skipped: string[] | undefined): PackageSpec {
  const isChosen = spec.constraint?.kind === 'exact' || spec.ref !== undefined || spec.tagPattern !== undefined;
  return isChosen
    ? spec
    : { ...spec, branch: spec.branch ?? recipe?.branch, tagRules: { only: recipe?.tags, skipped } };
}

/**
 * Tells the spec about releases that have no tag: the locked one, and for a package that is found by name, those in the
 * archives.
 */
export function withUntagged(spec: PackageSpec, isByName: boolean, entry: LockEntry | undefined): PackageSpec {
  const { version, commit, untagged, remote } = entry ?? {};
  const locked = untagged && version && commit && remote === redact(spec.remote) ? { version, commit } : undefined;
  return { ...spec, untagged: { asksArchives: isByName && spec.tagPattern === undefined, locked } };
}

export function recipeOf(entry: LockEntry | undefined, library: string): Recipe | undefined {
  return entry?.recipes && Object.hasOwn(entry.recipes, library) ? entry.recipes[library] : undefined;
}
