import type { CandidateRemote } from '../../ecosystems/ecosystem.js';
import type { SourceContext } from '../../sources/source.js';
import { addressOn, GITHUB } from '../../state/forges.js';
import type { Recipe } from '../../state/lock/lock.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import { DAY_MS } from '../../support/duration.js';
import { codeOf, isTolerable } from '../../support/errors.js';
import { asRecord } from '../../support/json.js';
import { redact } from '../../support/text.js';
import type { ArchivePackage } from '../sources/archive-contents.js';
import { archiveBase, readIndex } from '../sources/archive-index.js';
import { recipeUrl, toGitUrl } from './normalise-url.js';
import { isRecipeOf, readFiles, readRecipe } from './recipes.js';

/* Finds where a library may come from, and its recipe, from its name alone. */

type ArchiveIndex = Map<string, ArchivePackage>;

/** One archive that is down must not hide the others. */
async function indexOf(context: SourceContext, archive: string, asker: string, fresh = false): Promise<ArchiveIndex> {
  return readIndex(context, archive, { asker, fresh }).catch((error) => {
    if (!isTolerable(error)) throw error;
    context.warn({ code: 'archive-unreachable', message: `the archive ${archive} was passed over: ${error.message}` });
    return new Map();
  });
}

export async function listingsOf(
  context: SourceContext,
  library: string,
  { fresh, archives = [...context.archives.keys()] }: { fresh: boolean; archives?: string[] },
): Promise<[archive: string, ArchivePackage][]> {
  const indexes = await Promise.all(
    archives.map(async (archive) => [archive, await indexOf(context, archive, library, fresh)] as const),
  );
  return indexes.flatMap(([archive, index]): [string, ArchivePackage][] => {
    const listed = index.get(library);
    return listed ? [[archive, listed]] : [];
  });
}

const parsedRecipes = new WeakMap<Buffer, Record<string, unknown>>();

/** MELPA keeps recipes.json one level above its packages/ folder. */
async function recipesIn(context: SourceContext, archive: string): Promise<Record<string, unknown>> {
  const base = archiveBase(context, archive);
  if (/\/\/elpa\.(non)?gnu\.org\//.test(base)) return {};
  for (const folder of new Set([base, base.replace(/\/packages\/$/, '/')])) {
    try {
      const { body: bytes } = await context.downloads.document(`${folder}recipes.json`, { maxAgeMs: DAY_MS });
      const recipes = parsedRecipes.get(bytes) ?? asRecord(JSON.parse(bytes.toString()));
      parsedRecipes.set(bytes, recipes);
      return recipes;
    } catch (error) {
      if (codeOf(error) === 'interrupted') throw error;
    }
  }
  return {};
}

async function recipeIn(context: SourceContext, archive: string, library: string): Promise<unknown> {
  const recipes = await recipesIn(context, archive);
  return Object.hasOwn(recipes, library) ? recipes[library] : undefined;
}

async function firstRecipe(context: SourceContext, library: string): Promise<unknown> {
  for (const archive of context.archives.keys()) {
    const recipe = await recipeIn(context, archive, library);
    if (recipe) return recipe;
  }
  return undefined;
}

export async function findRecipe(context: SourceContext, library: string, remote: string): Promise<Recipe | undefined> {
  const recipe = await firstRecipe(context, library);
  return recipe ? readRecipe(recipe, library, remote) : undefined;
}

export async function findFilesRecipe(
  context: SourceContext,
  library: string,
  remotes: string[],
): Promise<Recipe | undefined> {
  const recipe = await firstRecipe(context, library);
  return remotes.some((remote) => isRecipeOf(recipe, remote)) ? readFiles(recipe) : undefined;
}

/**
 * The repositories that a clone's folder may stand for. straight.el names a clone after its repository, and a mirror's
 * repository has the library's name.
 */
export async function* findRepositories(
  context: SourceContext,
  folder: string,
  mirrors: string[],
): AsyncGenerator<string> {
  for (const archive of context.archives.keys()) {
    const remotes = Object.values(await recipesIn(context, archive)).flatMap((recipe) => recipeUrl(recipe) ?? []);
    yield* remotes.filter((remote) => remoteBasename(remote) === folder);
  }
  for await (const { method, remote } of findCandidates(context, folder.replace(/\.el$/, ''), mirrors))
    if (method === 'git') yield remote;
}

/** Whether an archive is GNU or NonGNU ELPA, or a mirror of one. Those have a page for each package. */
export function isElpa(context: SourceContext, archive: string): boolean {
  return /^(non)?gnu(-devel)?$/.test(archive) || /\/\/elpa\.(non)?gnu\.org\//.test(archiveBase(context, archive));
}

/**
 * The remotes that may hold a library, best first. Git repositories lead: those that the archives' indexes name, the
 * one in MELPA's recipe, and the mirrors. Then come an ELPA page, and an archive.
 */
export async function* findCandidates(
  context: SourceContext,
  library: string,
  mirrors: string[],
): AsyncGenerator<CandidateRemote> {
  let listings = await listingsOf(context, library, { fresh: false });
  // The package may be newer than the cached index.
  if (listings.length === 0) listings = await listingsOf(context, library, { fresh: true });
  for (const [archive, { url = '' }] of listings) {
    const remote = toGitUrl(url);
    if (remote) yield { method: 'git', remote, foundIn: `the ${archive} archive` };
  }
  for (const archive of context.archives.keys()) {
    const remote = recipeUrl(await recipeIn(context, archive, library));
    if (remote) yield { method: 'git', remote, foundIn: `the ${archive} recipe` };
  }
  for (const mirror of mirrors) {
    // The mirrors spell a plus sign out, as GitHub allows none.
    const spelledOut = library.replace(/\+$/, '-plus').replaceAll('+', '-plus-');
    const remote = /[/:]/.test(mirror)
      ? `${mirror.replace(/\/+$/, '')}/${library}`
      : addressOn(GITHUB, `${mirror}/${encodeURIComponent(spelledOut)}`);
    yield { method: 'git', remote, foundIn: `the mirror ${redact(mirror)}`, guess: true };
  }
  for (const [archive] of listings.filter(([name]) => isElpa(context, name))) {
    yield {
      method: 'elpa',
      remote: `${archiveBase(context, archive)}${library}.html`,
      foundIn: `the ${archive} archive`,
    };
  }
  for (const [archive] of listings) yield { method: 'archive', remote: archive, foundIn: `the ${archive} archive` };
}

export async function knownNames(context: SourceContext, asker: string, archives: string[]): Promise<string[]> {
  const indexes = await Promise.all(archives.map((archive) => indexOf(context, archive, asker)));
  return [...new Set(indexes.flatMap((index) => [...index.keys()]))];
}
