import { copyFileSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { git } from '../../git/plumbing/run-git.js';
import { packagePathProblem } from '../../state/check-values.js';
import { EspalierError } from '../../support/errors.js';
import { readIfPresent } from '../../support/files.js';
import { checkOutputFolder } from '../../support/output-paths.js';
import { normalisePath } from '../../support/paths.js';
import { compareText } from '../../support/text.js';
import type { ReadOnlyOptions } from '../read-only.js';
import { withReadOnlySession } from '../read-only.js';

/** Copies the files of the editor's front end into the project, by default beside the manifest. The returned `folder` starts at the manifest's folder. */
export function copyFrontEnd(
  source: string,
  typed: string | undefined,
  options: ReadOnlyOptions,
): Promise<{ folder: string; files: string[] }> {
  return withReadOnlySession(options, async ({ project, host }) => {
    const target = typed === undefined ? join(project.dir, 'espalier') : resolve(project.cwd, typed);
    const folder = normalisePath(relative(project.dir, target));
    const problem = packagePathProblem(folder, project.folder);
    if (problem)
      throw new EspalierError('usage', `the folder ${typed} ${problem}`, ['Name a folder inside the repository.']);
    checkOutputFolder(target);
    const files = readdirSync(source).sort(compareText);
    const differing = files.filter(
      (file) => readIfPresent(join(target, file))?.equals(readFileSync(join(source, file))) === false,
    );
    const query = ['status', '--porcelain', '--ignored', '--', ...differing.map((file) => join(target, file))];
    if (differing.length > 0 && (await git(host, query)) !== '')
      throw new EspalierError(
        'uncommitted-changes',
        `${folder} has uncommitted changes, which a new copy would overwrite`,
        ['Commit them first.'],
      );
    mkdirSync(target, { recursive: true });
    for (const file of files) copyFileSync(join(source, file), join(target, file));
    return { folder, files };
  });
}
