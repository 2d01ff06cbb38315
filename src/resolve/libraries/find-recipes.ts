import type { LibraryRules } from '../../ecosystems/ecosystem.js';
import type { SourceContext } from '../../sources/source.js';
import { librariesOf } from '../../state/lock/dependencies.js';
import type { LockEntry, Recipe } from '../../state/lock/lock.js';
import { recipeOf } from '../../state/lock/locked-spec.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { redact } from '../../support/text.js';
import { takesShippedFiles } from './take-shipped.js';

export type RecipeFor = (library: string) => Promise<Recipe | undefined>;

interface RecipeRequest {
  spec: PackageSpec;
  locked: LockEntry | undefined;
  isByName: boolean;
  isUpgrade: boolean;
}

/**
 * Looks up the recipes of a package's libraries. A locked recipe is kept, except in an upgrade. A package with a remote
 * of its own uses recipes only to choose its files.
 */
export function recipesFor(context: SourceContext, rules: LibraryRules, request: RecipeRequest): RecipeFor {
  const { spec, isByName, isUpgrade } = request;
  const takesOnlyShipped = takesShippedFiles(rules, spec);
  if (!context.sources[spec.method].isRepository || !(isByName || takesOnlyShipped)) return async () => undefined;
  const isSameRemote = request.locked?.remote === redact(spec.remote);
  // The recipe of a package that was locked whole may name only its code.
  const locked = isSameRemote && (!takesOnlyShipped || request.locked?.shipped) ? request.locked : undefined;
  return async (library) => {
    if (locked && !isUpgrade && librariesOf(locked).includes(library)) return recipeOf(locked, library);
    const found = isByName
      ? await rules.recipe(context, library, spec.remote)
      : await rules.filesRecipe(context, library, [spec.remote, ...spec.otherRemotes]);
    return found ?? recipeOf(locked, library);
  };
}
