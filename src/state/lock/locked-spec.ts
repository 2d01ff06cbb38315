import { redact } from '../../support/text.js';
import type { PackageSpec } from '../manifest/manifest.js';
import type { MethodRules } from '../methods.js';
import type { LockEntry, Recipe } from './lock.js';

/** Whether an archive named the remote, and not an import. */
export function isFoundByName({ foundIn }: Pick<LockEntry, 'foundIn'>): boolean {
  return foundIn?.startsWith('the ') ?? false;
}

/** A dependency keeps a branch or a label that it was once given, since no manifest entry can say so now. */
export function asDependency(spec: PackageSpec, entry: LockEntry, { versionIsLabel }: MethodRules): PackageSpec {
  const { tracking, branch, version, foundIn } = entry;
  if (versionIsLabel)
    return { ...spec, constraint: version === undefined ? undefined : { kind: 'exact', text: version } };
  const isImported = foundIn !== undefined && !isFoundByName(entry);
  const follows = tracking === 'branch' || (isImported && tracking === 'default-branch');
  return { ...spec, ...(follows && { update: 'unstable', branch: tracking === 'branch' ? branch : undefined }) };
}

/** The spec with what the manifest leaves to a recipe, and without the releases that are known to lack the library. */
export function withRecipe(spec: PackageSpec, recipe: Recipe | undefined, skipped: string[] | undefined): PackageSpec {
  const isChosen = spec.constraint?.kind === 'exact' || spec.ref !== undefined || spec.tagPattern !== undefined;
  return isChosen
    ? spec
    : { ...spec, branch: spec.branch ?? recipe?.branch, tagRules: { only: recipe?.tags, skipped } };
}

/** The spec with the releases that are no tags. A package that is found by name has those of its archives. */
export function withUntagged(spec: PackageSpec, isByName: boolean, entry: LockEntry | undefined): PackageSpec {
  const { version, commit, untagged, remote } = entry ?? {};
  const locked = untagged && version && commit && remote === redact(spec.remote) ? { version, commit } : undefined;
  return { ...spec, untagged: { asksArchives: isByName && spec.tagPattern === undefined, locked } };
}

export function recipeOf(entry: LockEntry | undefined, library: string): Recipe | undefined {
  return entry?.recipes && Object.hasOwn(entry.recipes, library) ? entry.recipes[library] : undefined;
}
