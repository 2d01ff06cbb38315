import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join, posix } from 'node:path';
import type { Builder, BuildJob, BuildTarget } from '../../ecosystems/ecosystem.js';
import { orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { listSome } from '../../support/text.js';
import { emacsProgram, loaderOptions } from '../emacs-program.js';
import { compiledFiles, foldersOf, sourceFiles } from './layout.js';
import { buildManuals } from './manuals.js';

/** Puts every package on the load path. The empty entry at the end stands for Emacs's own folders. */
function env(all: BuildTarget[]): NodeJS.ProcessEnv {
  const folders = all.flatMap((target) =>
    foldersOf(sourceFiles(target.files, target)).map((folder) => join(target.dir, folder)),
  );
  return { EMACSLOADPATH: [...folders, ''].join(delimiter) };
}

const NATIVE_FILE = /\.(c|cc|cpp|cxx|m|rs|go|zig)$/;
const NOT_SHIPPED = /(^|\/)(t|spec|features|docs?|etc|snippets|\.[^/]+)\//;
/** A mode for a language keeps code to try it on, in folders such as `test-project` or `indent_samples`. */
const SAMPLE_FOLDER =
  /(^|[/_-])(test(s|ing|data|cases|suite)?|examples?|samples?|demos?|fixtures?|bench(marks?)?)([_.-][^/]*)?\//i;
const GENERATED_SUFFIXES = ['-version', '-config', '-loaddefs', '-generated'];
const SET_UP = '(setq load-prefer-newer t warning-fill-column 1000 byte-compile-warnings nil)';

interface CompileError {
  library: string;
  /** The library or file that it could not find. */
  missing?: string;
}

function errorsIn(output: string): CompileError[] {
  return [...output.matchAll(/^(?:.*\/)?([^/\n]+?)\.el:[\d:]*\s*Error:\s+(.*)/gm)].map((match) => {
    const library = present(match[1], "an error's library");
    const problem = present(match[2], "an error's text");
    return {
      library,
      missing: /^(?:Cannot open|Opening input file).*[,:] (?:.*\/)?(\S+?)(?:\.elc?)?$/.exec(problem)?.[1],
    };
  });
}

/**
 * Compiles a package, and returns the compiler's errors. As under package.el, the compiler knows the autoloads of all
 * packages.
 */
async function byteCompile({ target, directory, run }: BuildJob): Promise<CompileError[]> {
  const sources = compiledFiles(target.files, target).map((file) => `./${file}`);
  let errors: CompileError[] = [];
  const tolerate = (output: string) => {
    errors = errorsIn(output);
    return errors.length > 0;
  };
  const options = ['-Q', '--batch', ...loaderOptions(directory), '--eval', SET_UP, '-f', 'batch-byte-compile'];
  if (sources.length > 0) await run([emacsProgram(), ...options, ...sources], { tolerate });
  return errors;
}

/** Fails unless these libraries at least load as source. */
async function checkLoads({ target, directory, run }: BuildJob, libraries: string[]): Promise<void> {
  const files = sourceFiles(target.files, target).filter((file) => libraries.includes(posix.basename(file, '.el')));
  const loads = files.flatMap((file) => ['-l', `./${file}`]);
  const quiet = ['--eval', '(setq backtrace-on-error-noninteractive nil)'];
  if (files.length > 0) await run([emacsProgram(), '-Q', '--batch', ...quiet, ...loaderOptions(directory), ...loads]);
}

/** Whether the package's Makefile seems to make a file: it names it, there is a template, or the name is the package's. */
function isMadeByMake({ dir, files, libraries }: BuildTarget, missing: string): boolean {
  if (files.some((file) => posix.basename(file) === `${missing}.el`)) return false;
  const asWord = new RegExp(
    `(?<![\\w-])${missing.replace(/[^\w-]/g, '\\$&')}${missing.includes('.') ? '' : '\\.el'}\\b`,
  );
  const makefiles = files.filter((file) => /(^|\/)(GNU)?makefile$|\.mk$/i.test(file) && existsSync(join(dir, file)));
  return (
    files.some((file) => posix.basename(file) === `${missing}.el.in`) ||
    libraries.some((library) => GENERATED_SUFFIXES.some((ending) => missing === library + ending)) ||
    makefiles.some((file) =>
      readFileSync(join(dir, file), 'latin1')
        .split('\n')
        .some((line) => asWord.test(line) && !/https?:|curl|wget/.test(line)),
    )
  );
}

/** An author's Makefile mostly runs tests and downloads. It runs only for native code, or to make a file that is missing. */
async function compile(job: BuildJob): Promise<void> {
  const { runtime, target, runOwnBuild } = job;
  const isMain = ({ library }: CompileError) => target.libraries.includes(library);
  const isNative = target.files.some(
    (file) => NATIVE_FILE.test(file) && !NOT_SHIPPED.test(file) && !SAMPLE_FOLDER.test(file),
  );
  let errors = isNative && runOwnBuild ? undefined : await byteCompile(job);
  const lacksMadeFile = errors?.some(({ missing }) => missing !== undefined && isMadeByMake(target, missing));
  const runsOwn = runOwnBuild !== undefined && (!errors || lacksMadeFile);
  const ownFailure = runsOwn ? await orFailure(runOwnBuild()) : undefined;
  if (runsOwn || !errors) errors = await byteCompile(job);
  // A file that integrates with a package that is not installed cannot be compiled, and need not be.
  const serious = errors.filter((error) => error.missing === undefined || isMain(error));
  if (ownFailure) {
    const loadFailure = await orFailure(checkLoads(job, target.libraries));
    if (loadFailure) throw ownFailure;
    const message = `${target.name}: its Lisp loads, but a helper program or module may be missing, since ${ownFailure.message}`;
    runtime.reporter.notice(message, 'warning');
  } else if (!runsOwn) {
    const doubtful = serious.filter(isMain).map(({ library }) => library);
    await checkLoads(job, doubtful);
  }
  const failed = serious.map(({ library }) => `${library}.el`);
  if (failed.length > 0)
    runtime.reporter.notice(
      `${target.name}: ${listSome([...new Set(failed)])} could not be compiled, and will be loaded as source`,
      'warning',
    );
}

export const emacsBuilder: Builder = {
  env,
  compile,
  document: buildManuals,
  isManual: (path) => /\.info$|(^|\/)dir$/.test(path),
  isGenerated: (path) => /\.elc$|-autoloads\.el$/.test(path),
  isModule: (path) => /\.(so|dylib|dll)$/.test(path),
  isModuleSource: (path) => NATIVE_FILE.test(path) || /\.(h|hpp)$/.test(path),
  sourceOf: (path) => (path.endsWith('.elc') ? path.slice(0, -1) : undefined),
};
