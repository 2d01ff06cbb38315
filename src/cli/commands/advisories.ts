import type { Command } from 'commander';
import type { Advisory, ComponentAdvisories } from '../../ops/inventory/advisories.js';
import { plural, printableLine, redact } from '../../support/text.js';
import { define, onRun } from '../command.js';
import { printPaged } from '../pager.js';
import { printJson, wrapped } from '../terminal.js';

function describeFix({ upgrade, problem }: ComponentAdvisories, { ignored, fixedByUpgrade }: Advisory): string {
  if (ignored !== null) return `ignored: ${ignored}`;
  if (fixedByUpgrade !== null)
    return fixedByUpgrade
      ? `fixed by the upgrade to ${upgrade}`
      : `still affects ${upgrade}, which an upgrade would take`;
  return problem
    ? `whether an upgrade fixes it is not known: ${problem}`
    : 'no upgrade that the manifest allows fixes it';
}

function unignoredAdvisories(packages: ComponentAdvisories[]): Advisory[] {
  return packages.flatMap(({ advisories }) => advisories.filter(({ ignored }) => ignored === null));
}

function describeAdvisory(row: ComponentAdvisories, advisory: Advisory): string[] {
  const { id, aliases, severity, score, summary, foundFor } = advisory;
  const rating = severity === null ? 'severity not given' : [severity, score?.toFixed(1) ?? []].flat().join(' ');
  const origin = foundFor === null ? [] : `found for ${foundFor}; check whether a commit since then fixes it`;
  const details = [summary ?? [], origin, describeFix(row, advisory)].flat();
  return [`  ${[id, ...aliases].join(', ')} (${rating})`, ...details.map((text) => `    ${text}`)];
}

function remarkOn({ checked, problem, nearestRelease }: ComponentAdvisories): string | undefined {
  if (!checked) return `was not checked: ${problem}`;
  if (nearestRelease === null) return "follows no release, so it is known to OSV only if it is upstream's own commit";
  return nearestRelease && `is no release, so ${nearestRelease}, the nearest before it, was asked about too`;
}

function sectionOf(row: ComponentAdvisories): string[] {
  const remark = remarkOn(row);
  if (remark === undefined && row.advisories.length === 0) return [];
  const title = [row.name, row.version, remark ?? []].flat().join(' ');
  return [title, ...row.advisories.flatMap((advisory) => describeAdvisory(row, advisory)), ''];
}

function summaryOf(rows: ComponentAdvisories[]): string {
  const unchecked = rows.filter(({ checked }) => !checked).map(({ name }) => name);
  const checked = rows.length - unchecked.length;
  const found = unignoredAdvisories(rows).length;
  const findings = found > 0 ? plural(found, 'advisory', 'advisories') : 'No advisories to act on';
  if (unchecked.length === 0)
    return checked === 0 ? 'No component was checked.' : `${findings} in the ${plural(checked, 'component')} checked.`;
  const counts = `${checked} of ${plural(rows.length, 'component')} checked. Not checked: ${unchecked.join(', ')}.`;
  return checked === 0 && found === 0 ? counts : `${findings}. ${counts}`;
}

function render(rows: ComponentAdvisories[]): string[] {
  return [...rows.flatMap(sectionOf), summaryOf(rows)].map((line) => printableLine(redact(line)));
}

export function advisoriesCommand(program: Command): void {
  const command = define(program, 'advisories [targets...]', 'ask OSV for known vulnerabilities', [
    'advisories',
    'advisories zlib --json',
  ]).option('--strict', 'exit with 1 if any component could not be checked');
  onRun<{ strict?: boolean }>(command, async ({ flags, options, operands: targets }) => {
    const { advisories } = await import('../../ops/inventory/advisories.js');
    const packages = await advisories({ ...options, targets });
    if (flags.json) printJson({ packages });
    else await printPaged(flags, wrapped(render(packages)));
    if (unignoredAdvisories(packages).length > 0) process.exitCode = 2;
    if (flags.strict && packages.some(({ checked }) => !checked)) process.exitCode = 1;
  });
}
