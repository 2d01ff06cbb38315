import { EspalierError } from '../../support/errors.js';
import { compareText } from '../../support/text.js';
import { type DecodedText, decodeText, encodeText } from '../decode-text.js';
import { Problems } from './problems.js';
import { type Data, readYaml } from './read-yaml.js';
import { isMapping } from './render-yaml.js';
import { YamlText } from './yaml-text.js';

type Path = readonly string[];

/**
 * A package may be written as just its remote, and a group as just its list. Returns the key that such a short form
 * stands for.
 */
function shortKeyOf(path: Path, value: Data | undefined): string | undefined {
  if (path.length !== 2 || value === undefined || value === null || isMapping(value)) return undefined;
  return path[0] === 'packages' ? 'remote' : 'packages';
}

/** `data` with one value set, or with `undefined` removed. */
function withValue(data: Data | undefined, path: Path, value: Data | undefined, above: Path = []): Data | undefined {
  const [key, ...rest] = path;
  if (key === undefined) return value;
  const short = shortKeyOf(above, data);
  const map: Record<string, Data | undefined> = isMapping(data) ? data : short ? { [short]: data } : {};
  return {
    ...map,
    [key]: withValue(Object.hasOwn(map, key) ? map[key] : undefined, rest, value, [...above, key]),
  } as Data;
}

/** Equal for data that means the same: order is ignored, and an empty mapping is null. */
function fingerprint(data: Data | undefined): string {
  if (Array.isArray(data)) return `[${data.map(fingerprint)}]`;
  if (!isMapping(data)) return JSON.stringify(typeof data === 'boolean' ? String(data) : data);
  const pairs = Object.entries(data)
    .filter(([, value]) => value !== undefined)
    .sort(([a], [b]) => compareText(a, b));
  return pairs.length === 0
    ? 'null'
    : `{${pairs.map(([key, value]) => `${JSON.stringify(key)}:${fingerprint(value)}`)}}`;
}

/** Changes only the bytes it must. Each edit is read back, and refused if anything else has changed meaning. */
export class ManifestEditor {
  private decoded: DecodedText;
  private data: Data;

  constructor(
    bytes: Buffer,
    private readonly file: string,
  ) {
    this.decoded = decodeText(bytes);
    this.data = this.read(this.decoded.text);
  }

  get bytes(): Buffer {
    return encodeText(this.decoded);
  }

  private read(text: string): Data {
    const problems = new Problems(this.file, text);
    const data = readYaml({ ...this.decoded, text }, problems);
    problems.throwIfAny();
    return data;
  }

  /** Takes the new text if it parses to `expected`, and says whether it did. */
  private tryText(text: string, expected: Data | undefined): boolean {
    try {
      const data = this.read(text);
      if (fingerprint(data) !== fingerprint(expected ?? null)) return false;
      const survivesEncoding = decodeText(encodeText({ ...this.decoded, text })).text === text;
      if (!survivesEncoding) return false;
      this.decoded = { ...this.decoded, text };
      this.data = data;
      return true;
    } catch (error) {
      if (error instanceof EspalierError) return false;
      throw error;
    }
  }

  private useText(path: Path, text: string, value: Data | undefined): void {
    if (this.tryText(text, withValue(this.data, path, value))) return;
    throw new EspalierError(
      'manifest-uneditable',
      `${path.join('.')} in ${this.file} cannot be changed safely: an anchor, an alias or the file's encoding is in the way`,
      ['Make this change by hand, then run "espalier apply".'],
    );
  }

  /** Where a value is written: a package's remote may be the package's string itself, and likewise a group's list. */
  private writtenPath(path: Path): Path {
    const parent = path.slice(0, -1);
    return path.length === 3 && shortKeyOf(parent, this.get(parent)) === path[2] ? parent : path;
  }

  get(path: Path): Data | undefined {
    return this.writtenPath(path).reduce<Data | undefined>(
      (data, key) => (isMapping(data) && Object.hasOwn(data, key) ? data[key] : undefined),
      this.data,
    );
  }

  set(wanted: Path, value: Data): void {
    const path = this.writtenPath(wanted);
    if (fingerprint(this.get(path)) === fingerprint(value)) return;
    const yaml = new YamlText(this.decoded.text);
    const editsPlainList = Array.isArray(value) && !value.some(isMapping) && Array.isArray(this.get(path));
    if (editsPlainList && this.tryText(yaml.setList(path, value.map(String)), withValue(this.data, path, value)))
      return;
    const entryPath = path.slice(0, 2);
    const shortKey = shortKeyOf(entryPath, this.get(entryPath));
    this.useText(path, yaml.set(path, value, shortKey), value);
  }

  delete(path: Path): void {
    if (this.get(path) === undefined) return;
    if (this.writtenPath(path) !== path) this.set(path, null);
    else this.useText(path, new YamlText(this.decoded.text).delete(path), undefined);
  }

  /** Copies one entry from another manifest. Its comments come too, if its text means the same here. */
  copyFrom(other: ManifestEditor, path: Path): void {
    const value = other.get(path);
    if (value === undefined) {
      this.delete(path);
      return;
    }
    if (this.get(path) === undefined) this.set(path, null);
    const lines = new YamlText(other.decoded.text).linesOf(path);
    const expected = withValue(this.data, path, value);
    const wasCopied = lines && this.tryText(new YamlText(this.decoded.text).replaceLines(path, lines), expected);
    if (!wasCopied) this.set(path, value);
  }

  /** Takes a package out, and out of every group. */
  removePackage(name: string): void {
    this.delete(['packages', name]);
    for (const group of Object.keys(this.get(['groups']) ?? {})) {
      const members = this.get(['groups', group, 'packages']);
      if (Array.isArray(members))
        this.set(
          ['groups', group, 'packages'],
          members.filter((member) => member !== name),
        );
    }
  }
}
