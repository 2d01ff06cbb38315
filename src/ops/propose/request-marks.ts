import type { PullRequestText } from '../../forge/forge.js';
import { present } from '../../support/invariants.js';
import type { Identity } from './identity.js';

/* A pull request records what it proposes in a comment at the end of its body, which outlasts its branch. */

/** One package's versions. An empty one means that it is not installed on that side. */
export interface VersionChange {
  name: string;
  from: string;
  to: string;
}

export interface RequestMarks {
  /** Absent from the pull requests of earlier releases. The base is the pull request's own. */
  identity?: Omit<Identity, 'base'>;
  changes: VersionChange[];
  /** Espalier closed it, so nobody declined it. */
  isWithdrawn: boolean;
  /** False where a person wrote the body, and only the title tells the versions. */
  isOwn: boolean;
}

const MARK = /^<!-- espalier (\S+) -->\r?$/gm;
const WITHDRAWN = '<!-- espalier: closed as no longer needed -->';
const FOOTER = '`espalier propose` made this branch.';
/** A body must fit the forge's limit. A proposal for more packages than this is known by the first ones. */
const MOST_MARK_LENGTH = 4000;

function encodeChanges(changes: VersionChange[]): string[] {
  let length = 0;
  return changes
    .map(({ name, from, to }) => `&${new URLSearchParams({ package: name, from, to })}`)
    .filter((text) => {
      length += text.length;
      return length <= MOST_MARK_LENGTH;
    });
}

/** The changes as a pull request would record them. */
export function recordedChanges(changes: VersionChange[]): VersionChange[] {
  return changes.slice(0, encodeChanges(changes).length);
}

export function withMarks(body: string, { name, folder }: Identity, changes: VersionChange[]): string {
  return `${body}\n<!-- espalier ${new URLSearchParams({ name, folder })}${encodeChanges(changes).join('')} -->\n`;
}

/** `reason` is Markdown. */
export function withdrawnBody(body: string, reason: string): string {
  const earlier = body.startsWith(WITHDRAWN) ? body.replace(/^.*\n.*\n\s*/, '') : body;
  return `${WITHDRAWN}\n**Closed by \`espalier propose\`:** ${reason}.\n\n${earlier}`;
}

function unescaped(markdown: string): string {
  const entities: Record<string, string> = { '&lt;': '<', '&gt;': '>', '&amp;': '&' };
  return markdown.replace(
    /\\(.)|&(lt|gt|amp);|&#8288;|\u2060/g,
    (whole, character) => character ?? entities[whole] ?? '',
  );
}

/** Earlier releases wrote a heading for each package, and for a single one a title too. */
function changesInText({ title, body }: PullRequestText): VersionChange[] {
  const headings = [...body.replace(/^(`{3,})[\s\S]*?^\1/gm, '').matchAll(/^## (.+?) (?:(\S+) → )?(\S+)\r?$/gm)];
  const found =
    body.includes(FOOTER) && headings.length > 0 ? headings : title.matchAll(/^Upgrade (.+) from (\S+) to (\S+)$/g);
  // A heading has no old version for a package that is installed.
  return [...found].map(([, name, from = '', to]) => ({
    name: unescaped(present(name, "a heading's package")),
    from: unescaped(from),
    to: unescaped(present(to, "a heading's version")),
  }));
}

export function readRequestMarks(text: PullRequestText): RequestMarks {
  const { body } = text;
  const isWithdrawn = body.startsWith(WITHDRAWN);
  // Upstream's changelog is quoted above the footer, and may hold anything.
  const [mark] = body.includes(FOOTER) ? body.slice(body.lastIndexOf(FOOTER)).matchAll(MARK) : body.matchAll(MARK);
  const fields = new URLSearchParams(mark?.[1]);
  const name = fields.get('name');
  if (!name) return { changes: changesInText(text), isWithdrawn, isOwn: body.includes(FOOTER) };
  const from = fields.getAll('from');
  const to = fields.getAll('to');
  return {
    identity: { name, folder: fields.get('folder') ?? '' },
    changes: fields
      .getAll('package')
      .map((each, index) => ({ name: each, from: from[index] ?? '', to: to[index] ?? '' })),
    isWithdrawn,
    isOwn: true,
  };
}

/** Forges trim a body, their editors change its line ends, and other programs add to it below the footer. */
export function saysTheSame(one: string, other: string): boolean {
  const textOf = (body: string) =>
    (body.includes(FOOTER) ? body.slice(0, body.lastIndexOf(FOOTER)) : body).replaceAll('\r\n', '\n').trim();
  return textOf(one) === textOf(other);
}
