import { parseGitmodules } from '../git/plumbing/gitmodules.js';
import { editTree, type FileEntry, listFiles, MODE, type TreeEdit, treeEntry } from '../git/plumbing/trees.js';
import { isLocalRemote, isNetworkAddress, submoduleUrl } from '../git/remote/remote-url.js';
import type { SourceContext } from '../sources/source.js';
import { EspalierError } from '../support/errors.js';
import { fromRaw, joinPath } from '../support/paths.js';
import { redact } from '../support/text.js';

/** Real nesting is two or three deep. More is a cycle. */
const MAX_DEPTH = 10;

export interface InlinedSubmodule {
  /** From the top of the outermost repository. */
  path: string;
  url: string;
  commit: string;
}

interface SubmoduleWalk {
  name: string;
  /** Whether the package takes anything from the submodule at this path. */
  wants(path: string): boolean;
  /** The manifest leaves all of them out. */
  skipsAll?: boolean;
  onInlined?(submodule: InlinedSubmodule): void;
  /** The address of the repository that holds the tree. */
  url: string;
  /** The tree's place in the outermost repository. */
  folder: string;
  depth: number;
  /** Leave out the submodules that `git submodule update` would. */
  skipsUnwanted: boolean;
}

async function fetchSubmodule(
  context: SourceContext,
  link: FileEntry,
  written: string,
  walk: SubmoduleWalk,
): Promise<TreeEdit> {
  const path = joinPath(walk.folder, fromRaw(link.path));
  const url = submoduleUrl(written, walk.url);
  const hint = `Set "submodules: skip", or leave it out with "exclude".`;
  // The address is upstream's text. Only an upstream on this machine may point at other files here.
  const allowed = isLocalRemote(url) ? isLocalRemote(walk.url) && !url.startsWith('-') : isNetworkAddress(url);
  if (!allowed || walk.depth >= MAX_DEPTH) {
    const why = allowed
      ? `is nested more than ${MAX_DEPTH} deep`
      : `has the address ${redact(url)}, which is not a network URL`;
    throw new EspalierError('unsafe-content', `the submodule ${path} ${why}`, [hint]);
  }
  const upstream = context.upstreams.get(url);
  await upstream.snapshots.fetch([link.id]).catch((error) => {
    throw error instanceof EspalierError
      ? new EspalierError(error.code, `the submodule ${path}: ${error.message}`, [hint])
      : error;
  });
  context.scratchRepo.attach(upstream.cache.objectsDir);
  walk.onInlined?.({ path, url, commit: link.id });
  const root = (await context.scratchRepo.info(`${link.id}^{tree}`))?.id ?? link.id;
  const inner = { ...walk, url: upstream.url, folder: path, depth: walk.depth + 1 };
  return [link.path, treeEntry(await inlineSubmodules(context, root, inner))];
}

/** Replaces each gitlink with the files of its pinned commit, or drops it. None is left. */
export async function inlineSubmodules(context: SourceContext, tree: string, walk: SubmoduleWalk): Promise<string> {
  const { scratchRepo } = context;
  const files = await listFiles(scratchRepo, tree);
  const links = files.filter(({ mode }) => mode === MODE.gitlink);
  if (links.length === 0) return tree;
  const declaration = files.find(({ path }) => path === '.gitmodules');
  const modules = declaration ? await parseGitmodules(scratchRepo.repo, await scratchRepo.read(declaration.id)) : [];
  const edits: TreeEdit[] = [];
  for (const link of links) {
    const path = joinPath(walk.folder, fromRaw(link.path));
    const settings = modules.find((module) => module.path === fromRaw(link.path))?.settings;
    const url = settings?.get('url')?.at(-1);
    const isUnwanted = walk.skipsUnwanted && settings?.get('update')?.at(-1) === 'none';
    const wanted = walk.wants(path);
    if (wanted && url && !isUnwanted && !walk.skipsAll) {
      edits.push(await fetchSubmodule(context, link, url, walk));
      continue;
    }
    const skipped = isUnwanted ? 'upstream marks it "update = none"' : '"submodules" is skip';
    const why = url ? skipped : '.gitmodules gives no address for it';
    if (wanted)
      context.warn({
        code: 'submodule-skipped',
        package: walk.name,
        message: `the submodule ${path} is left out: ${why}`,
      });
    edits.push([link.path, null]);
  }
  return editTree(scratchRepo, tree, edits);
}
