import type { Plan } from '../../state/plan-format.js';
import { printable, printableLine, redact } from '../../support/text.js';
import { asSentence, detailsOf, summaryOf, unfinishedApplyIn, versionsOf } from './plan.js';

/** A backslash does not stop a forge from linking `@name` or `#12`. An invisible word joiner after the sign does. */
export function withoutReferences(text: string): string {
  return text.replace(/@(?=\w)|[#!%](?=\d)|\b(GH-|issues\/|pull\/)(?=\d)/gi, '$&\u2060');
}

/** Escapes upstream's text, so that it cannot start markup, a link, a mention or HTML. */
export function escapeMarkdown(text: string): string {
  const entities: Record<string, string> = { '<': '&lt;', '>': '&gt;', '&': '&amp;', '@': '@&#8288;' };
  const escaped = printableLine(redact(text)).replace(
    /[<>&@]|[\\`*_[\]()|~#!$]|:(?=\/\/)|(?<=\bwww)\./gi,
    (character) => entities[character] ?? `\\${character}`,
  );
  return escaped.replace(/(\\[#!]|%|\bGH-|\bissues\/|\bpull\/)(?=\d)/gi, '$&\u2060');
}

export function fenced(text: string, language = 'diff'): string[] {
  const fence = '`'.repeat((text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 2) + 1);
  return [fence + language, printable(text.replaceAll('\r\n', '\n')).trimEnd(), fence];
}

/** A plan as the body of a pull request. */
export function renderMarkdown(plan: Plan): string[] {
  const section = (title: string, items: string[]) => (items.length === 0 ? [] : ['', `### ${title}`, '', ...items]);
  const rows = plan.changes.map(
    (change) =>
      `| ${[change.name, change.action, versionsOf(change).replace(' -> ', ' → '), detailsOf(change)].map(escapeMarkdown).join(' | ')} |`,
  );
  const item = (name: string | undefined, message: string) =>
    `- ${name ? `**${escapeMarkdown(name)}**: ` : ''}${escapeMarkdown(message)}`;
  const unfinished = unfinishedApplyIn(plan);
  const summary = summaryOf(plan);
  return [
    '## Vendored packages',
    '',
    ...(unfinished ? [escapeMarkdown(asSentence(unfinished)), ''] : []),
    ...(rows.length > 0 ? ['| package | change | version | details |', '| --- | --- | --- | --- |', ...rows, ''] : []),
    ...(summary ? [escapeMarkdown(summary)] : []),
    ...section(
      'Worth a look',
      plan.changes.flatMap(({ name, notes = [] }) => notes.map(({ message }) => item(name, message))),
    ),
    ...section(
      'Warnings',
      plan.warnings
        .filter((warning) => warning !== unfinished)
        .map((warning) => item(warning.package, warning.message)),
    ),
    ...plan.changes.flatMap(({ name, diff }) => section(`Diff of ${escapeMarkdown(name)}`, diff ? fenced(diff) : [])),
  ];
}
