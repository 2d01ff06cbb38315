import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join, posix } from 'node:path';
import type { Builder, BuildJob, BuildTarget } from '../../ecosystems/ecosystem.js';
import { codeOf } from '../../support/errors.js';
import { foldersOf, manualFiles, sourceFiles } from './layout.js';

export function emacsProgram(): string {
  // Inside Emacs's own terminals, EMACS may be a mere flag.
  return /^t?$|\(term:/.test(process.env.EMACS ?? '') ? 'emacs' : (process.env.EMACS ?? 'emacs');
}

/** The empty entry at the end stands for Emacs's own folders. */
function env(all: BuildTarget[]): NodeJS.ProcessEnv {
  const folders = all.flatMap(({ dir, files, libraries }) =>
    foldersOf(sourceFiles(files, libraries)).map((folder) => join(dir, folder)),
  );
  return { EMACSLOADPATH: [...folders, ''].join(delimiter) };
}

async function compile({ target: { files, libraries }, run }: BuildJob): Promise<void> {
  const sources = sourceFiles(files, libraries);
  if (sources.length === 0) return;
  // A file that joins the package to one that is not installed cannot be compiled, and need not be.
  const onlyOptional = (output: string) => {
    const errors = [...output.matchAll(/^(?:.*\/)?([^/\n]+?)\.el:[\d:]*\s*Error:\s+(.*)/gm)];
    return (
      errors.length > 0 &&
      errors.every(([, name = '', problem]) => !libraries.includes(name) && problem?.startsWith('Cannot open'))
    );
  };
  const setUp = '(setq load-prefer-newer t warning-fill-column 1000 byte-compile-warnings nil)';
  await run(
    [
      emacsProgram(),
      '-Q',
      '--batch',
      '--eval',
      setUp,
      '-f',
      'batch-byte-compile',
      ...sources.map((file) => `./${file}`),
    ],
    { tolerate: onlyOptional },
  );
}

async function document({ runtime, target: { dir, files, name }, run }: BuildJob): Promise<void> {
  const manuals = manualFiles(files);
  const infoOf = (file: string) => file.replace(/\.texi(nfo)?$/, '.info');
  // A file that is only included by another does not start a manual.
  const isWhole = (file: string) =>
    existsSync(join(dir, file)) &&
    /^(\\input texinfo|@setfilename)/m.test(readFileSync(join(dir, file), 'latin1').slice(0, 4000));
  const sources = manuals.filter((file) => !manuals.includes(infoOf(file)) && isWhole(file));
  try {
    for (const file of sources) {
      await run(['makeinfo', '--no-split', '-o', `./${posix.basename(infoOf(file))}`, `./${posix.basename(file)}`], {
        cwd: posix.dirname(file),
      });
    }
    for (const file of [...sources.map(infoOf), ...manuals.filter((each) => each.endsWith('.info'))]) {
      const menu = posix.join(posix.dirname(file), 'dir');
      const base = posix.basename(file, '.info');
      const listed = /START-INFO-DIR-ENTRY/.test(readFileSync(join(dir, file), 'latin1'));
      if (!files.includes(menu))
        await run(['install-info', ...(listed ? [] : [`--entry=* ${base}: (${base}).`]), `./${file}`, `./${menu}`]);
    }
  } catch (error) {
    if (codeOf(error) !== 'tool-missing') throw error;
    runtime.reporter.notice(`the manual of ${name} was not built, since texinfo is not installed`);
  }
}

export const emacsBuilder: Builder = {
  env,
  compile,
  document,
  isGenerated: (path) => /\.elc$|-autoloads\.el$/.test(path),
  sourceOf: (path) => (path.endsWith('.elc') ? path.slice(0, -1) : undefined),
};
