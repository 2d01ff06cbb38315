import { predictAttributes } from '../../git/host/attributes.js';
import type { Host } from '../../git/host/host.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { type FileEntry, MODE } from '../../git/plumbing/trees.js';
import { fromRaw } from '../../support/paths.js';
import { type ConvertedFile, findConversions } from './find-conversions.js';

/** A package whose files an attribute converts. Paths are from the top of the repository. */
export interface Converted {
  folder: string;
  /** The host's .gitattributes files above the folder, outermost first, and those inside it. */
  above: FileEntry[];
  inside: FileEntry[];
  hostRules: string;
  upstreamFiles: FileEntry[];
  conversions: ConvertedFile[];
  /** The folder also holds files of the user's that need their attributes. */
  hasOwnFiltered: boolean;
}

function asPattern(path: string): string {
  return path
    .replace(/[\\*?[]/g, '\\$&')
    .replace(/\s/g, '[[:space:]]')
    .replace(/^[#!"]/, '/$&');
}

/** The lines that stop the conversions, for a rule file whose folder is `base`. */
function rulesFor({ folder, conversions, hasOwnFiltered }: Converted, base: string): string[] {
  if (hasOwnFiltered)
    return conversions.map(
      ({ path, remedies }) => `${asPattern(fromRaw(path).slice(base.length))} ${remedies.join(' ')}`,
    );
  const remedies = new Set(conversions.flatMap((conversion) => conversion.remedies));
  return [`${asPattern(folder.slice(base.length))}/** ${[...remedies].join(' ')}`];
}

function addLines(lines: string[], file: string): string {
  return `add ${lines.length === 1 ? 'the line' : 'the lines'} ${lines.map((line) => `"${line}"`).join(', ')} at the end of ${file}`;
}

/** What the user can do to stop the conversions. Each way is tried out before it is offered. */
export async function adviceFor(
  context: { host: Host; scratchRepo: ScratchRepo },
  converted: Converted,
): Promise<string> {
  const { scratchRepo } = context;
  const { above, inside, hostRules, upstreamFiles, conversions } = converted;
  const paths = new Set(conversions.map(({ path }) => path));
  const files = upstreamFiles.filter(({ path }) => paths.has(path));
  const isEnough = async (ruleFiles: FileEntry[]) => {
    const attributes = await predictAttributes(context, ruleFiles, [...paths]);
    return (await findConversions(context, files, attributes, hostRules)).length === 0;
  };
  // Rules in a deeper folder outrank those above, so the nearest of the host's files takes the new ones.
  const nearest = above.at(-1);
  const path = nearest?.path ?? '.gitattributes';
  const lines = rulesFor(converted, fromRaw(path).replace(/\.gitattributes$/, ''));
  const old = nearest ? await scratchRepo.read(nearest.id) : Buffer.alloc(0);
  const id = scratchRepo.write('blob', Buffer.concat([old, Buffer.from(`\n${lines.join('\n')}\n`)]));
  const extended = [...above.slice(0, -1), { path, mode: MODE.file, id }];

  const addRule = addLines(lines, fromRaw(path));
  const dropRules = 'drop the rules that come with the package, with "exclude: [.gitattributes]"';
  if (await isEnough([...extended, ...inside])) return addRule;
  if (inside.length > 0 && (await isEnough(above))) return dropRules;
  if (inside.length > 0 && (await isEnough(extended))) return `${dropRules}, and ${addRule}`;
  return addLines(rulesFor(converted, ''), '.git/info/attributes');
}
