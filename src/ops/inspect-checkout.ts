import { type CheckoutRules, PLAIN_CHECKOUT } from '../apply/checkout-rules.js';
import { readAttributes } from '../git/attributes.js';
import {
  EMPTY_TREE,
  editTree,
  entryAt,
  type FileEntry,
  isRegular,
  listFiles,
  type TreeEdit,
  treeEntry,
} from '../git/trees.js';
import type { Placed } from '../plan/plan-changes.js';
import { type Step, touchesFiles } from '../plan/step.js';
import { ancestors, fromRaw, joinPath, toRaw } from '../support/paths.js';
import { listSome } from '../support/text.js';
import type { Session } from './session.js';

const LFS_POINTER = /^version https:\/\/(git-lfs|hawser)\.github\.com\/spec\/v1\n/;

/** Whether git would convert this blob on its way back in, and so call an untouched file modified. */
async function looksModified({ bench }: Session, file: FileEntry, attributes: Map<string, string>): Promise<boolean> {
  const text = attributes.get('text') ?? attributes.get('crlf');
  const normalises =
    text === 'set' || text === 'input' || (text === undefined && /^(lf|crlf)$/.test(attributes.get('eol') ?? ''));
  const ident = attributes.get('ident') === 'set';
  if (!normalises && !ident) return false;
  const content = await bench.read(file.id);
  return (normalises && content.includes('\r\n')) || (ident && /\$Id:[^$\n]*\$/.test(content.toString('latin1')));
}

async function isPointer({ bench }: Session, { id }: FileEntry): Promise<boolean> {
  return ((await bench.info(id))?.size ?? 0) < 1024 && LFS_POINTER.test((await bench.read(id)).toString('latin1'));
}

/**
 * Warns of files that will not check out as they are stored: Git LFS pointers, and files that an
 * attribute converts. Returns whether there are pointers.
 */
export async function inspectCheckout(session: Session, steps: Step[], headTree: string): Promise<CheckoutRules> {
  const { bench } = session;
  const candidates = await Promise.all(
    steps
      .filter((step) => step.result && touchesFiles(step))
      .map(async ({ change, result }) => {
        const { path, tree } = result as Placed;
        const above = await Promise.all(
          ['', ...ancestors(toRaw(path))]
            .map((folder) => joinPath(folder, '.gitattributes'))
            .map(async (file): Promise<TreeEdit> => [file, (await entryAt(bench, headTree, file)) ?? null]),
        );
        const files = (await listFiles(bench, tree, toRaw(path))).filter(isRegular);
        const governed =
          above.some(([, entry]) => entry) || files.some((file) => file.path.endsWith('/.gitattributes'));
        return governed
          ? { name: change.name, path, files, edits: [...above, [toRaw(path), treeEntry(tree)] as TreeEdit] }
          : [];
      }),
  );
  const packages = candidates.flat();
  if (packages.length === 0) return PLAIN_CHECKOUT;
  const tree = await editTree(
    bench,
    EMPTY_TREE,
    packages.flatMap(({ edits }) => edits),
  );
  const attributes = await readAttributes(
    bench,
    tree,
    packages.flatMap(({ files }) => files.map(({ path }) => path)),
  );

  let anyPointers = false;
  for (const { name, path, files } of packages) {
    const [pointers, converted]: [string[], string[]] = [[], []];
    for (const file of files) {
      const given = attributes.get(file.path);
      const shown = fromRaw(file.path).slice(path.length + 1);
      if (given?.get('filter') === 'lfs' && (await isPointer(session, file))) pointers.push(shown);
      else if (given && (await looksModified(session, file, given))) converted.push(shown);
    }
    anyPointers ||= pointers.length > 0;
    if (pointers.length > 0) {
      const message = `Git LFS pointers are vendored without their content: ${listSome(pointers)}; a clone with git-lfs will fail to download them, unless "exclude" leaves out these files or .gitattributes`;
      session.warn({ code: 'lfs-pointers', package: name, message });
    }
    if (converted.length > 0) {
      const message = `.gitattributes would convert ${listSome(converted, 20)}, so git may show ${converted.length === 1 ? 'it' : 'them'} as modified in a fresh checkout; the stored bytes are upstream's, and "exclude: [.gitattributes]" drops upstream's rules`;
      session.warn({ code: 'attributes', package: name, message });
    }
  }
  return { skipLfs: anyPointers };
}
