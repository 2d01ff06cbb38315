import type { LibraryRules } from '../../ecosystems/ecosystem.js';
import type { SourceContext } from '../../sources/source.js';
import { librariesOf } from '../../state/lock/dependencies.js';
import type { LockEntry, Recipe } from '../../state/lock/lock.js';
import { recipeOf } from '../../state/lock/locked-spec.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { redact } from '../../support/text.js';
import { takesShippedFiles } from './take-shipped.js';

export type RecipeFor = (library: string) => Promise<Recipe | undefined>;

interface Subject {
  spec: PackageSpec;
  locked: LockEntry | undefined;
  isByName: boolean;
  isUpgrade: boolean;
}

/**
 * The recipes of a package's libraries. What is locked is looked up again only by an upgrade, or for a library that is
 * new to it. A package with a remote of its own has them only to say which files are taken.
 */
export function recipesFor(context: SourceContext, rules: LibraryRules, subject: Subject): RecipeFor {
  const { spec, isByName, isUpgrade } = subject;
  const isCut = takesShippedFiles(rules, spec);
  if (!context.sources[spec.method].isRepository || !(isByName || isCut)) return async () => undefined;
  const isSameRemote = subject.locked?.remote === redact(spec.remote);
  // The recipe of a package that was locked whole may name only its code.
  const locked = isSameRemote && (!isCut || subject.locked?.shipped) ? subject.locked : undefined;
  return async (library) => {
    if (locked && !isUpgrade && librariesOf(locked).includes(library)) return recipeOf(locked, library);
    const found = isByName
      ? await rules.recipe(context, library, spec.remote)
      : await rules.filesRecipe(context, library, [spec.remote, ...spec.otherRemotes]);
    return found ?? recipeOf(locked, library);
  };
}
