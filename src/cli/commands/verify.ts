import type { Command } from 'commander';
import type { Verification } from '../../ops/inspect/verify.js';
import { hasCategory } from '../../support/codes.js';
import { listSome, plural, printableLine, redact } from '../../support/text.js';
import { define, onRun } from '../command.js';
import { printJson, printLines, printWarnings, wrapped } from '../terminal.js';

function adviceOn(problems: Verification['problems']): string {
  if (problems.some(({ code }) => hasCategory(code, 'unfinished'))) return 'Verify again when that apply is over.';
  if (problems.every(({ code }) => hasCategory(code, 'unreachable', 'not-there', 'changed')))
    return 'They lie upstream, and the files here match the lock.';
  return '"espalier apply" makes the files follow the manifest; "espalier repair" makes the lock follow the files.';
}

function render({ ok, packages, problems, edits }: Verification): string[] {
  const edited = edits.map(({ name, files, uncommitted }) => {
    const named = [...new Set([...files, ...uncommitted])].map((file) =>
      uncommitted.includes(file) ? `${file} (uncommitted)` : file,
    );
    return `  ~ ${name}: edited${named.length > 0 ? `: ${listSome(named, 10)}` : ''}`;
  });
  const listed = [
    ...edited,
    ...problems.map((problem) => `  ! ${problem.package ? `${problem.package}: ` : ''}${problem.message}`),
  ];
  const verdict = ok
    ? `Verified ${plural(packages, 'package')}.`
    : `${plural(problems.length, 'problem')}. ${adviceOn(problems)}`;
  return [...listed, ...(listed.length > 0 ? [''] : []), verdict].map((line) => printableLine(redact(line)));
}

export function verifyCommand(program: Command): void {
  const command = define(program, 'verify', 'check that manifest, lock and files agree', [
    'verify',
    'verify --pristine --remote',
  ])
    .option('--pristine', 'count local edits as a problem')
    .option('--remote', 'also check each locked tree against its upstream');
  onRun<{ pristine?: boolean; remote?: boolean }>(command, async ({ flags, options }) => {
    const { verify } = await import('../../ops/inspect/verify.js');
    const result = await verify({
      ...options,
      pristine: flags.pristine,
      remote: flags.remote,
    });
    if (flags.json) printJson(result);
    else printLines(wrapped(render(result)));
    if (!flags.json) printWarnings(result.warnings);
    if (!result.ok) process.exitCode = 2;
  });
}
