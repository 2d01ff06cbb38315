/** What a remote advertises. Tags map to the commits they end at. */
export interface RemoteRefs {
  tags: Map<string, string>;
  branches: Map<string, string>;
  /** The commit that the remote's HEAD points at, and its branch where the remote tells. */
  head?: string;
  defaultBranch?: string;
  /** Tag objects, by the name of their tag. */
  annotated: Map<string, string>;
}

export function parseRefs(listing: string): RemoteRefs {
  const refs: RemoteRefs = { tags: new Map(), branches: new Map(), annotated: new Map() };
  for (const line of listing.split('\n')) {
    const [value, name] = line.split('\t');
    if (value === undefined || name === undefined) continue;
    if (name === 'HEAD') {
      if (value.startsWith('ref: refs/heads/')) refs.defaultBranch = value.slice('ref: refs/heads/'.length);
      else refs.head = value;
    }
    const [, kind, short, peeled] = /^refs\/(heads|tags)\/([^-].*?)(\^\{\})?$/.exec(name) ?? [];
    if (!short || value.startsWith('ref: ')) continue;
    if (peeled) refs.annotated.set(short, refs.tags.get(short) ?? value);
    (kind === 'tags' ? refs.tags : refs.branches).set(short, value);
  }
  refs.defaultBranch ??= [...refs.branches].find(([, commit]) => commit === refs.head)?.[0];
  return refs;
}
