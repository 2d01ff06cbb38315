import { toRaw } from '../../support/paths.js';
import type { Host } from '../host/host.js';
import { git, quotePath, runGit, withEnv } from '../plumbing/run-git.js';
import type { Upstream } from './upstream.js';

/**
 * Why neither the tag nor the commit has a good signature, or `undefined` if one has. Git runs in the
 * host, so that the user's trust settings apply, and only reads the cache.
 */
export async function signatureProblem(
  host: Host,
  upstream: Upstream,
  { tag, commit }: { tag?: string; commit: string },
): Promise<string | undefined> {
  const object = tag === undefined ? undefined : (await upstream.refs()).annotated.get(tag);
  await upstream.snapshots.fetch([commit]);
  if (object) await upstream.snapshots.fetch([object]);
  const repo = withEnv(host, {
    GIT_ALTERNATE_OBJECT_DIRECTORIES: quotePath(toRaw(upstream.cache.objectsDir)),
    GIT_NO_REPLACE_OBJECTS: '1',
  });
  const checks = [['verify-commit', commit]];
  // A signed tag vouches only for the commit and the name that it holds.
  if (
    object &&
    (await git(repo, ['cat-file', 'tag', object])).startsWith(`object ${commit}\ntype commit\ntag ${tag}\n`)
  )
    checks.unshift(['verify-tag', object]);
  const reasons: string[] = [];
  for (const check of checks) {
    const { code, stderr } = await runGit(repo, check, { accept: [1, 128] });
    if (code === 0) return undefined;
    reasons.push(...stderr.split('\n').filter((line) => line && !line.includes('no signature found')));
  }
  return reasons.slice(-3).join('; ') || 'it is not signed';
}
