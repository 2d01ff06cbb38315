import type { LibraryRules } from '../ecosystems/ecosystem.js';
import type { SourceContext } from '../sources/source.js';
import { canonicalEntry } from '../state/lock/lock.js';
import { groupBy } from '../support/collections.js';
import { present } from '../support/invariants.js';
import type { Adopted } from './found.js';

/** The folder takes the shortest name among the libraries that the user has asked for. */
function byFolderPreference(a: Adopted, b: Adopted): number {
  return Number(a.dependency) - Number(b.dependency) || a.name.length - b.name.length;
}

async function joinGroup(context: SourceContext, rules: LibraryRules, group: Adopted[]): Promise<Adopted> {
  const [first, ...others] = group.toSorted(byFolderPreference);
  const holder = present(first, 'a member of a group');
  if (others.length === 0) return holder;
  const commits = new Set(group.map(({ entry }) => present(entry.commit, "a repository's commit")));
  const times = await context.upstreams.get(holder.entry.remote).history.commitTimes([...commits]);
  const timeOf = ({ entry: { commit } }: Adopted) => (commit && times.get(commit)) || 0;
  const latest = others.reduce((a, b) => (timeOf(b) > timeOf(a) ? b : a), holder);
  if (commits.size > 1) {
    const message = `${group.map(({ name }) => name).join(', ')} share a repository, which is vendored once, at the commit of ${latest.name}`;
    context.warn({ code: 'other-version', package: holder.name, message });
  }
  const contents = await rules.inspect(context.scratchRepo, latest.entry.tree);
  const provides = await Promise.all(group.map(async ({ name }) => [name, await contents.read(name)] as const));
  const entry = canonicalEntry({
    ...latest.entry,
    path: holder.entry.path,
    recipes: Object.assign({}, ...group.map((each) => each.entry.recipes)),
    provides: Object.fromEntries(provides),
  });
  const siblings = others.flatMap(({ name, dependency }) => (dependency ? [] : name));
  return { ...holder, settings: latest.settings, siblings, entry, result: entry.tree };
}

/** Libraries that were installed by name from one repository are vendored once, at the latest of their commits. */
export function joinLibraries(context: SourceContext, rules: LibraryRules, all: Adopted[]): Promise<Adopted[]> {
  const byRepository = groupBy(all, (each) => (each.byName && each.entry.commit ? each.entry.remote : each));
  return Promise.all([...byRepository.values()].map((group) => joinGroup(context, rules, group)));
}
