import { subjectFor } from '../../apply/commits/messages.js';
import type { ChangeStory } from '../../ops/propose/describe-change.js';
import { layoutAt, repositoryAt } from '../../state/forges.js';
import { revisionOf } from '../../state/lock/lock.js';
import type { Change, Warning } from '../../state/plan-format.js';
import { listSome, plural, printableLine } from '../../support/text.js';
import { escapeMarkdown, fenced, withoutReferences } from './markdown.js';
import { detailsOf, versionsOf } from './plan.js';

/** GitHub takes 65,536 characters. This limit leaves room for the parts that are not measured, and for the record of the versions. */
const MOST_BYTES = 59_000;
const MOST_SUBJECTS = 100;
/** The subjects of merge commits tell a reviewer nothing. */
const MERGE_SUBJECT = /^Merge (pull request|(remote-tracking )?branch|tag) /;
const LONGEST_LINE = 300;
const MOST_IN_TITLE = 200;

function compareLink({ from, to }: Change): string | undefined {
  if (!from || !to || from.remote !== to.remote) return undefined;
  const remote = to.releases ?? to.remote;
  const repository = repositoryAt(remote);
  const comparePath = repository && layoutAt(repository.host)?.comparePath;
  const sides = [from, to].map((side) => (side.commit || side.releases ? revisionOf(side) : undefined));
  if (!comparePath || !sides.every((side) => side !== undefined)) return undefined;
  const range = sides
    .map((side) => encodeURIComponent(side).replaceAll('(', '%28').replaceAll(')', '%29').replaceAll('%2F', '/'))
    .join('...');
  const scheme = remote.startsWith('http:') ? 'http' : 'https';
  return `${scheme}://${repository.host}/${repository.path}${comparePath}${range}`;
}

function shortened(line: string): string {
  return line.length > LONGEST_LINE ? `${line.slice(0, LONGEST_LINE)}…` : line;
}

/** The first lines that fit into a number of bytes. */
function linesThatFit(lines: string[], bytes: number): string[] {
  let total = 0;
  return lines.filter((line) => {
    total += Buffer.byteLength(line) + 1;
    return total <= bytes;
  });
}

function collapsibleSection(summary: string, lines: string[], left: number): string[] {
  return [
    '<details>',
    `<summary>${summary}</summary>`,
    '',
    ...lines,
    ...(left > 0 ? ['', `… and ${left} more`] : []),
    '',
    '</details>',
    '',
  ];
}

function sectionOf({ change, subjects = [], changelog, edits }: ChangeStory, bytes: number): string[] {
  const link = compareLink(change);
  const details = detailsOf(change);
  const facts = [
    details && escapeMarkdown(shortened(details)),
    link && `[Compare the two versions upstream](${link})`,
    edits.length > 0 && `Local edits carried: ${escapeMarkdown(shortened(listSome(edits, 20)))}`,
    ...(change.notes ?? []).map(({ message }) => `**Worth a look:** ${escapeMarkdown(shortened(message))}`),
  ].flatMap((fact) => (fact ? `- ${fact}` : []));
  const heading = [
    `## ${escapeMarkdown(`${change.name} ${versionsOf(change).replace(' -> ', ' → ')}`)}`,
    '',
    ...facts,
    '',
  ];
  const room = (bytes - Buffer.byteLength(heading.join('\n')) - 400) / 2;
  const commits = linesThatFit(
    subjects
      .filter((subject) => !MERGE_SUBJECT.test(subject))
      .slice(0, MOST_SUBJECTS)
      .map((subject) => `- ${escapeMarkdown(shortened(subject))}`),
    room,
  );
  const gained = linesThatFit(changelog?.gained.map(shortened) ?? [], room * 0.8);
  const log = fenced(gained.join('\n'), 'text').map(withoutReferences);
  return [
    ...heading,
    ...(changelog && gained.length > 0
      ? collapsibleSection(`What ${changelog.file} gained`, log, changelog.gained.length - gained.length)
      : []),
    ...(commits.length > 0
      ? collapsibleSection(`${plural(subjects.length, 'commit')} upstream`, commits, subjects.length - commits.length)
      : []),
  ];
}

/** The title and the body of a pull request. */
export function describeProposal(
  name: string,
  stories: ChangeStory[],
  warnings: Warning[],
): { title: string; body: string } {
  const changes = stories.map(({ change }) => change);
  const [only] = changes.length === 1 && changes[0]?.name === name ? changes : [];
  const others = changes.map((change) => change.name).filter((other) => other !== name);
  const together = others.length === changes.length ? `: ${listSome(others)}` : `, with ${listSome(others)}`;
  const title = only ? subjectFor(only) : `Upgrade ${name}${others.length > 0 ? together : ''}`;
  const warned = linesThatFit(
    warnings.map((warning) => `- **Warning:** ${escapeMarkdown(shortened(`${warning.package}: ${warning.message}`))}`),
    3000,
  );
  const footer = [
    '---',
    '',
    '`espalier propose` made this branch. It replaces it when there is a newer release, unless someone has added a commit. To decline this version, close this unmerged.',
  ];
  const sections = stories.map((story) => sectionOf(story, (MOST_BYTES - 4000) / stories.length).join('\n'));
  const shown = linesThatFit(sections, MOST_BYTES - 4000);
  const rest =
    shown.length < sections.length ? [`… and ${plural(sections.length - shown.length, 'more package')}`, ''] : [];
  return {
    title: withoutReferences(printableLine(title).slice(0, MOST_IN_TITLE)),
    body: stories.length === 0 ? '' : `${[...shown, ...rest, ...warned, '', ...footer].join('\n')}\n`,
  };
}
