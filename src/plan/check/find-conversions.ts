import { isUtf8 } from 'node:buffer';
import { type Attributes, driverOf, isActiveDriver } from '../../git/host/attributes.js';
import type { Host } from '../../git/host/host.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import type { FileEntry } from '../../git/plumbing/trees.js';
import type { RawPath } from '../../support/paths.js';

const LFS_POINTER = /^version https:\/\/(git-lfs|hawser)\.github\.com\/spec\/v1\n/;
/** The LFS specification's limit on the size of a pointer file. */
const MAX_POINTER_BYTES = 1024;

/** A file of upstream's that git would not take back as it is stored. */
export interface ConvertedFile {
  path: RawPath;
  isLfsPointer: boolean;
  /** The attribute settings that would stop the conversion. */
  remedies: string[];
}

async function isPointer(scratchRepo: ScratchRepo, { id }: FileEntry): Promise<boolean> {
  const size = (await scratchRepo.info(id))?.size ?? 0;
  return size < MAX_POINTER_BYTES && LFS_POINTER.test((await scratchRepo.read(id)).toString('latin1'));
}

async function textRemedies(
  scratchRepo: ScratchRepo,
  file: FileEntry,
  attributes: Map<string, string>,
): Promise<string[]> {
  const text = attributes.get('text') ?? attributes.get('crlf');
  const normalises =
    text === 'set' || text === 'input' || (text === undefined && /^(lf|crlf)$/.test(attributes.get('eol') ?? ''));
  const ident = attributes.get('ident') === 'set';
  const encoded = attributes.has('working-tree-encoding');
  if (!normalises && !ident && !encoded) return [];
  const content = await scratchRepo.read(file.id);
  return [
    ...(normalises && content.includes('\r\n') ? ['-text'] : []),
    ...(ident && /\$Id:[^$\n]*\$/.test(content.toString('latin1')) ? ['-ident'] : []),
    ...(encoded && (!isUtf8(content) || content.includes(0)) ? ['!working-tree-encoding'] : []),
  ];
}

/** Of upstream's files, those that these attributes would convert. `hostRules` is the text of the host's own rules. */
export async function findConversions(
  { host, scratchRepo }: { host: Host; scratchRepo: ScratchRepo },
  files: FileEntry[],
  attributes: Attributes,
  hostRules: string,
): Promise<ConvertedFile[]> {
  const conversions: ConvertedFile[] = [];
  for (const file of files) {
    const given = attributes.get(file.path);
    if (!given) continue;
    const driver = driverOf(given);
    // A filter that the project names runs in someone's clone, if not in this one.
    const filtered =
      driver !== undefined && (hostRules.includes(`filter=${driver}`) || (await isActiveDriver(host, driver)));
    const remedies = [...(filtered ? ['-filter'] : []), ...(await textRemedies(scratchRepo, file, given))];
    const isLfsPointer = driver === 'lfs' && (await isPointer(scratchRepo, file));
    if (remedies.length > 0) conversions.push({ path: file.path, isLfsPointer, remedies });
  }
  return conversions;
}
