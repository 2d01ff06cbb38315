import { posix } from 'node:path';
import { sourcePathsOf } from '../../content/path-map.js';
import { trackedFilesWith } from '../../git/host/index-file.js';
import { filesOf } from '../../git/plumbing/placed.js';
import type { FileEntry } from '../../git/plumbing/trees.js';
import { folderAt, isRegular, listFiles, readFiles } from '../../git/plumbing/trees.js';
import { fromRoot, lockedFootprint, lockedPath } from '../../state/check-values.js';
import { commandLine, typedPath } from '../../state/hint-commands.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { describeRule, soughtBy } from '../../state/replace-rule.js';
import { fromRaw, joinPath, toRaw } from '../../support/paths.js';
import { isBinary, listSome } from '../../support/text.js';
import { mentionOf, numberOf } from '../../versions/parse-tag.js';
import type { PlanContext } from '../context.js';
import { headTreeOf } from '../context.js';
import { patchPath } from '../observe/patch-files.js';
import type { Step } from '../step.js';

/**
 * The user's own files in the package. A shared package has none, but a folder that is named after it holds what
 * came with it, such as the generated files of a release.
 */
async function ownFilesOf(context: PlanContext, { change, result }: Step, to: LockEntry): Promise<FileEntry[]> {
  const { scratchRepo, project } = context;
  if (!result) return [];
  if (!to.shared) {
    if (result.tree === to.tree) return [];
    const upstream = new Set((await listFiles(scratchRepo, to.tree)).map(({ path }) => path));
    return (await listFiles(scratchRepo, result.tree)).filter(({ path }) => !upstream.has(path));
  }
  const folder = toRaw(result.path);
  const isOwnFolder = posix.basename(result.path).toLowerCase().includes(change.name.toLowerCase());
  const tree = isOwnFolder && (await folderAt(scratchRepo, await headTreeOf(context), folder));
  const vendored = lockedFootprint(project.folder, [...project.lock.values()]);
  return tree
    ? (await listFiles(scratchRepo, tree)).filter(({ path }) => !vendored.contains(joinPath(folder, path)))
    : [];
}

/** A file whose name holds `{version}` is renamed by an upgrade. Warns of the user's files that still refer to the old name. */
async function warnOfReferences(
  context: PlanContext,
  { change, before, result }: Step,
  isStale: (text: string) => boolean,
) {
  const { host, scratchRepo, project, warn } = context;
  if (!change.to?.filesVersion) return;
  const after = await filesOf(scratchRepo, [result]);
  const gone = [...(await filesOf(scratchRepo, [before.committed])).keys()].filter((path) => !after.has(path));
  const oldNames = gone.map((path) => posix.basename(fromRaw(path))).filter(isStale);
  const vendored = lockedFootprint(project.folder, [...project.lock.values()]);
  const isGenerated = (path: string) => path === project.lockPath || path === patchPath(project, change.name);
  const files = (await trackedFilesWith(host, oldNames))
    .filter((path) => !vendored.contains(path))
    .map(fromRaw)
    .filter((path) => !isGenerated(path));
  if (files.length === 0) return;
  const message = `this upgrade renames ${listSome(oldNames)}, and these files of yours still use the old name: ${listSome(files)}`;
  warn({ code: 'names-old-version', package: change.name, message, files });
}

/** After an upgrade, warns of whatever still names the old version: the folder, a file's name, a rule or a file of the user's. */
export async function warnOfOldVersion(context: PlanContext, step: Step): Promise<void> {
  const { scratchRepo, project, warn } = context;
  const { name, from, to } = step.change;
  if (!from?.version || !to || !step.result) return;
  const old = numberOf(from.version, from.tagPattern);
  const next = to.version && numberOf(to.version, to.tagPattern);
  // A lone number may stand for anything.
  if (old === next || !/\d\D\d/.test(old)) return;
  const oldMention = mentionOf(old);
  const nextMention = next ? mentionOf(next) : undefined;
  const isStale = (text: string) => oldMention.test(text) && !nextMention?.test(text);
  const inHost = (path: string) => lockedPath(project.folder, to, path);
  const tell = (message: string, files: string[]) =>
    warn({ code: 'names-old-version', package: name, message, ...(files.length > 0 && { files: files.map(inHost) }) });

  if (isStale(to.path)) {
    const renamed = fromRoot(
      project.folder,
      to.path.replace(oldMention, () => next ?? 'VERSION'),
    );
    const command = commandLine(['espalier', 'set', name, 'path', typedPath(project, renamed)]);
    tell(`its folder ${to.path} is still named after ${old}; to rename it: ${command}`, ['.']);
  }
  const sourceOf = sourcePathsOf(to);
  const mapped = to.files ? await listFiles(scratchRepo, step.result.tree) : [];
  const misnamed = mapped
    .filter(({ path }) => isStale(path) && !isStale(sourceOf(path)))
    .map(({ path }) => fromRaw(path));
  if (misnamed.length > 0)
    tell(
      `these files are still named after ${old}: ${listSome(misnamed)}; write {version} for it in "files"`,
      misnamed,
    );
  for (const rule of to.replace ?? [])
    if (isStale(rule.with) && !isStale(soughtBy(rule))) tell(`the rule ${describeRule(rule)} still writes ${old}`, []);

  await warnOfReferences(context, step, isStale);

  const outdated: string[] = [];
  for await (const [{ path }, content] of readFiles(
    scratchRepo,
    (await ownFilesOf(context, step, to)).filter(isRegular),
  ))
    if (isStale(path) || (!isBinary(content) && isStale(content.toString('latin1')))) outdated.push(fromRaw(path));
  if (outdated.length > 0)
    tell(`these files of yours still name ${old}, and no upgrade changes them: ${listSome(outdated)}`, outdated);
}
