import type { Command } from 'commander';
import type { Advisory, PackageAdvisories } from '../../ops/inspect/advisories.js';
import { plural, printableLine, redact } from '../../support/text.js';
import { define, onRun } from '../command.js';
import { printPaged } from '../pager.js';
import { printJson, wrapped } from '../terminal.js';

function outlookOf({ upgrade, problem }: PackageAdvisories, { ignored, fixedByUpgrade }: Advisory): string {
  if (ignored !== null) return `ignored: ${ignored}`;
  if (fixedByUpgrade !== null)
    return fixedByUpgrade
      ? `fixed by the upgrade to ${upgrade}`
      : `still affects ${upgrade}, which an upgrade would take`;
  return problem
    ? `whether an upgrade fixes it is not known: ${problem}`
    : 'no upgrade that the manifest allows fixes it';
}

function findingsIn(packages: PackageAdvisories[]): Advisory[] {
  return packages.flatMap(({ advisories }) => advisories.filter(({ ignored }) => ignored === null));
}

function render(packages: PackageAdvisories[]): string[] {
  const sections = packages.flatMap((row) => {
    const { name, version, checked, problem, advisories } = row;
    if (!checked) return [`${name} ${version} was not checked: ${problem}`, ''];
    const lines = advisories.flatMap((advisory) => [
      `  ${[advisory.id, ...advisory.aliases].join(', ')}`,
      ...[advisory.summary ?? [], outlookOf(row, advisory)].flat().map((text) => `    ${text}`),
    ]);
    return lines.length > 0 ? [`${name} ${version}`, ...lines, ''] : [];
  });
  const checked = packages.filter((row) => row.checked).length;
  const found = findingsIn(packages).length;
  const counts = `${found > 0 ? plural(found, 'advisory', 'advisories') : 'No advisories to act on'} in the ${plural(checked, 'package')} checked.`;
  const rest = checked < packages.length ? ` ${packages.length - checked} not checked.` : '';
  return [...sections, checked === 0 ? 'No package was checked.' : counts + rest].map((line) =>
    printableLine(redact(line)),
  );
}

export function advisoriesCommand(program: Command): void {
  const command = define(program, 'advisories [targets...]', 'ask OSV for known vulnerabilities', [
    'advisories',
    'advisories zlib --json',
  ]);
  onRun(command, async ({ flags, options, operands: targets }) => {
    const packages = await (await import('../../ops/inspect/advisories.js')).advisories({ ...options, targets });
    if (flags.json) printJson({ packages });
    else await printPaged(flags, wrapped(render(packages)));
    if (findingsIn(packages).length > 0) process.exitCode = 2;
  });
}
