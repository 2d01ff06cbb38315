import type { LibraryContents, LibraryFacts, LibraryRules } from '../../ecosystems/ecosystem.js';
import { originOf } from '../../sources/origin.js';
import { insistOnWhole } from '../../sources/pristine-store.js';
import type { SourceContext } from '../../sources/source.js';
import { takesOnlyShipped } from '../../state/filter.js';
import { librariesOf } from '../../state/lock/dependencies.js';
import { canonicalEntry, type LockEntry } from '../../state/lock/lock.js';
import { recipeOf } from '../../state/lock/locked-spec.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import type { KnownWarning } from '../../state/plan-format.js';
import { remember } from '../../support/collections.js';
import type { RecipeFor } from './find-recipes.js';
import { contentWith } from './take-shipped.js';

export interface NodeInput {
  context: SourceContext;
  rules: LibraryRules;
  spec: PackageSpec;
  entry: LockEntry;
  locked: LockEntry | undefined;
  /** Its tree at HEAD, which is used if the pristine tree cannot be found. */
  committed: string | undefined;
  /** The chosen version is older than the locked one. */
  older: boolean;
  warnings: KnownWarning[];
  /** Without it, the entry keeps the recipes that it has. */
  recipeFor?: RecipeFor;
}

/** A package at one version, and what is known of its libraries. The lock answers first; files are read for the rest. */
export class PackageNode {
  readonly name: string;
  private opened: Promise<LibraryContents> | undefined;
  private openedWhole: Promise<LibraryContents> | undefined;
  private readonly known = new Map<string, Promise<LibraryFacts>>();

  constructor(readonly input: NodeInput) {
    this.name = input.spec.name;
  }

  /** The lock's entry, if it describes these very files. */
  get recorded(): LockEntry | undefined {
    const { locked, entry } = this.input;
    return locked?.tree === entry.tree && locked.provides ? locked : undefined;
  }

  contents(): Promise<LibraryContents> {
    const { context, rules, entry, spec, committed, locked } = this.input;
    const open = async () => {
      if (locked?.tree !== entry.tree || committed === entry.tree) return entry.tree;
      const { remotes } = originOf(spec.name, entry, spec);
      const pristine = await context.pristine.find(spec.name, entry, { reach: 'upstream', remotes });
      if (pristine.kind !== 'whole' && committed) return committed;
      insistOnWhole(pristine);
      return entry.tree;
    };
    this.opened ??= open().then((tree) => rules.inspect(context.scratchRepo, tree));
    return this.opened;
  }

  /** All of upstream's libraries, even if the entry has only the files that some of them ship. */
  wholeContents(): Promise<LibraryContents> {
    const { context, rules, entry, spec } = this.input;
    if (!takesOnlyShipped(entry)) return this.contents();
    this.openedWhole ??= contentWith(context, spec, entry).then(({ tree }) => rules.inspect(context.scratchRepo, tree));
    return this.openedWhole;
  }

  async mainLibrary(): Promise<string> {
    const recorded = librariesOf(this.recorded ?? {});
    if (recorded.includes(this.name)) return this.name;
    return recorded.length === 1 && recorded[0]
      ? recorded[0]
      : ((await (await this.contents()).mainLibrary(this.name)) ?? this.name);
  }

  records(library: string): boolean {
    return librariesOf(this.recorded ?? {}).includes(library);
  }

  facts(library: string): Promise<LibraryFacts> {
    return remember(this.known, library, async () => {
      const recorded = this.records(library) ? this.recorded?.provides?.[library] : undefined;
      if (recorded) return { version: recorded.version, requires: recorded.requires ?? {} };
      const contents = await this.contents();
      return (contents.holds(library) ? contents : await this.wholeContents()).read(library);
    });
  }

  /** The entry with the libraries that are in use, and all that they require. */
  async toEntry(used: Set<string>, dependency: boolean): Promise<LockEntry> {
    const { entry, rules, spec } = this.input;
    const libraries = await Promise.all(
      [...used].map(async (library) => [library, await this.facts(library)] as const),
    );
    const requires = new Map(spec.requires);
    for (const [library, minimum] of libraries.flatMap(([, facts]) => Object.entries(facts.requires))) {
      const other = requires.get(library);
      if (!used.has(library) && (other === undefined || other === '*' || !rules.meets(other, minimum)))
        requires.set(library, minimum);
    }
    const provides = libraries.map(([library, facts]) => [
      library,
      { version: facts.version, requires: Object.keys(facts.requires).length > 0 ? facts.requires : undefined },
    ]);
    const recipeFor = this.input.recipeFor ?? ((library: string) => recipeOf(entry, library));
    const recipes = await Promise.all([...used].map(async (library) => [library, await recipeFor(library)] as const));
    return canonicalEntry({
      ...entry,
      recipes: Object.fromEntries(recipes.flatMap(([library, recipe]) => (recipe ? [[library, recipe]] : []))),
      provides: Object.fromEntries(provides),
      requires: Object.fromEntries(requires),
      dependency: dependency || undefined,
    });
  }
}
