import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { BuildJob, BuildTarget } from '../../ecosystems/ecosystem.js';
import { WorkTree } from '../../git/host/work-tree.js';
import { isTolerable, orFailure } from '../../support/errors.js';
import { fromRaw } from '../../support/paths.js';
import { emacsProgram, loaderOptions } from '../emacs-program.js';
import { manualFiles } from './layout.js';

/** A manual that is written in Org, and the Info file that it becomes. */
export interface OrgManual {
  source: string;
  info: string;
}

function keyword(text: string, name: string): string | undefined {
  return new RegExp(`^#\\+${name}:[ \\t]*(.*\\S)`, 'im').exec(text)?.[1];
}

export function infoOf(file: string): string {
  return file.replace(/\.texi(nfo)?$/, '.info');
}

/** The Org files that have an entry for Info's menu, and that the package does not also have as Texinfo or Info. */
export async function findOrgManuals(
  files: string[],
  read: (file: string) => Promise<string> | string,
): Promise<OrgManual[]> {
  const made = new Set(files.map((file) => posix.basename(infoOf(file))));
  const manuals: OrgManual[] = [];
  for (const source of files.filter((file) => /^((docs?|manual)\/)?[^/.][^/]*\.org$/.test(file))) {
    const text = await read(source);
    const title = keyword(text, 'texinfo_dir_title') ?? keyword(text, 'texinfo_dir_name');
    if (title === undefined) continue;
    const written =
      /\(([^)]+)\)/.exec(title)?.[1] ??
      keyword(text, 'texinfo_filename') ??
      keyword(text, 'export_file_name') ??
      source;
    const name = `${posix.basename(written).replace(/\.(info|texi|org)$/, '')}.info`;
    if (made.has(name) || !/^\w[\w.+-]*$/.test(name)) continue;
    made.add(name);
    manuals.push({ source, info: posix.join(posix.dirname(source), name) });
  }
  return manuals;
}

/** Code blocks in a manual are examples, and are not run. */
const EXPORT = `(let ((source (pop command-line-args-left)) (target (expand-file-name (pop command-line-args-left))))
  (require 'ox-texinfo)
  (setq org-export-use-babel nil org-export-with-broken-links t org-element-use-cache nil
        make-backup-files nil enable-local-variables nil coding-system-for-write 'utf-8-unix)
  (with-current-buffer (find-file-noselect source) (org-export-to-file 'texinfo target)))`;

async function makeInfo({ run }: BuildJob, source: string, info: string): Promise<void> {
  const files = [`./${posix.basename(info)}`, `./${posix.basename(source)}`];
  await run(['makeinfo', '--no-split', '--no-validate', '-o', ...files], { cwd: posix.dirname(source) });
}

async function exportOrg(job: BuildJob, { source, info }: OrgManual): Promise<void> {
  const texinfo = `${info}.texi`;
  const command = ['--batch', '--eval', EXPORT, `./${source}`, `./${texinfo}`];
  try {
    // Emacs's own Org is compiled, and so quick. Some manuals need the newer one that is vendored.
    const failure = await orFailure(job.run([emacsProgram(), '-Q', ...command], { env: { EMACSLOADPATH: undefined } }));
    if (failure) await job.run([emacsProgram(), '-Q', ...loaderOptions(job.directory), ...command]);
    await makeInfo(job, texinfo, info);
  } finally {
    if (!job.target.files.includes(texinfo)) rmSync(join(job.target.dir, texinfo), { force: true });
  }
}

async function addToMenu({ target: { dir, files }, run }: BuildJob, info: string): Promise<void> {
  const menu = posix.join(posix.dirname(info), 'dir');
  if (files.includes(menu)) return;
  const base = posix.basename(info, '.info');
  const isListed = /START-INFO-DIR-ENTRY/.test(readFileSync(join(dir, info), 'latin1'));
  await run(['install-info', ...(isListed ? [] : [`--entry=* ${base}: (${base}).`]), `./${info}`, `./${menu}`]);
}

/** The Info files that the package's own build command has left. */
function madeByCommand({ dir, files, hasBuildCommand }: BuildTarget): string[] {
  const onDisk = hasBuildCommand ? new WorkTree(dir).list('.').map((file) => posix.normalize(fromRaw(file))) : [];
  return onDisk.filter((file) => file.endsWith('.info') && !files.includes(file));
}

/** The last line of a tool's output that is neither a warning nor part of a backtrace, else the message's first line. */
function causeIn(message: string): string | undefined {
  const lines = message.split('\n');
  const isCause = (line: string) => /^ {2}\S/.test(line) && !/warning:|^ +[\w-]+\(/.test(line);
  return lines.findLast(isCause)?.trim() ?? lines[0];
}

/** Makes each manual, with Info's menu. A manual that cannot be made gives a warning, and does not fail the build. */
export async function buildManuals(job: BuildJob): Promise<void> {
  const { runtime, target } = job;
  const { dir, name } = target;
  const files = target.files.filter((file) => existsSync(join(dir, file)));
  const read = (file: string) => readFileSync(join(dir, file), 'latin1');
  const manuals = manualFiles(files, target);
  // A file that is only included by another does not start a manual.
  const isWhole = (file: string) => /^(\\input texinfo|@setfilename)/m.test(read(file).slice(0, 4000));
  const texinfo = manuals.filter((file) => !manuals.includes(infoOf(file)) && isWhole(file));
  const steps = [
    ...manuals.filter((file) => file.endsWith('.info')).map((info) => ({ info, make: async () => {} })),
    ...texinfo.map((file) => ({ info: infoOf(file), make: () => makeInfo(job, file, infoOf(file)) })),
    ...(await findOrgManuals(files, read)).map((manual) => ({ info: manual.info, make: () => exportOrg(job, manual) })),
  ];
  const others = madeByCommand(target).filter((info) => !steps.some((step) => step.info === info));
  for (const { info, make } of [...steps, ...others.map((info) => ({ info, make: async () => {} }))]) {
    try {
      await make();
      await addToMenu(job, info);
    } catch (error) {
      if (!isTolerable(error)) throw error;
      const isMissing = error.code === 'tool-missing';
      const cause = isMissing ? 'texinfo is not installed' : `its tools failed: ${causeIn(error.message)}`;
      runtime.reporter.notice(`the manual of ${name} was not built (${info}), since ${cause}`, 'warning');
      if (isMissing) return;
    }
  }
}
