import { EspalierError } from '../../support/errors.js';
import { compareText } from '../../support/text.js';
import { type DecodedText, decodeText, encodeText } from '../decode-text.js';
import { Problems } from './problems.js';
import { type Data, readYaml } from './read-yaml.js';
import { isMapping } from './render-yaml.js';
import { YamlText } from './yaml-text.js';

type Path = readonly string[];

/** The key that a package's string, or a group's list, is short for. */
function shortKeyOf(path: Path, value: Data | undefined): string | undefined {
  if (path.length !== 2 || value === undefined || value === null || isMapping(value)) return undefined;
  return path[0] === 'packages' ? 'remote' : 'packages';
}

/** `data` with one value set, or with `undefined` removed. */
function changed(data: Data | undefined, path: Path, value: Data | undefined, above: Path = []): Data | undefined {
  const [key, ...rest] = path;
  if (key === undefined) return value;
  const short = shortKeyOf(above, data);
  const map: Record<string, Data | undefined> = isMapping(data) ? data : short ? { [short]: data } : {};
  return {
    ...map,
    [key]: changed(Object.hasOwn(map, key) ? map[key] : undefined, rest, value, [...above, key]),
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

  /** Takes the new text if it reads as `expected`. */
  private accept(text: string, expected: Data | undefined): boolean {
    try {
      const data = this.read(text);
      if (
        fingerprint(data) !== fingerprint(expected ?? null) ||
        decodeText(encodeText({ ...this.decoded, text })).text !== text
      )
        return false;
      this.decoded = { ...this.decoded, text };
      this.data = data;
      return true;
    } catch (error) {
      if (error instanceof EspalierError) return false;
      throw error;
    }
  }

  private commit(path: Path, text: string, value: Data | undefined): void {
    if (this.accept(text, changed(this.data, path, value))) return;
    throw new EspalierError(
      'manifest-uneditable',
      `${path.join('.')} in ${this.file} cannot be changed safely: an anchor, an alias or the file's encoding is in the way`,
      ['Make this change by hand, then run "espalier apply".'],
    );
  }

  /** Where a value is written: a package's remote may be the package's string itself, and likewise a group's list. */
  private written(path: Path): Path {
    const parent = path.slice(0, -1);
    return path.length === 3 && shortKeyOf(parent, this.get(parent)) === path[2] ? parent : path;
  }

  get(path: Path): Data | undefined {
    return this.written(path).reduce<Data | undefined>(
      (data, key) => (isMapping(data) && Object.hasOwn(data, key) ? data[key] : undefined),
      this.data,
    );
  }

  set(wanted: Path, value: Data): void {
    const path = this.written(wanted);
    if (fingerprint(this.get(path)) === fingerprint(value)) return;
    const yaml = new YamlText(this.decoded.text);
    const old = this.get(path);
    if (
      Array.isArray(value) &&
      !value.some(isMapping) &&
      Array.isArray(old) &&
      this.accept(yaml.setList(path, value.map(String)), changed(this.data, path, value))
    )
      return;
    this.commit(path, yaml.set(path, value, shortKeyOf(path.slice(0, 2), this.get(path.slice(0, 2)))), value);
  }

  delete(path: Path): void {
    if (this.get(path) === undefined) return;
    if (this.written(path) !== path) this.set(path, null);
    else this.commit(path, new YamlText(this.decoded.text).delete(path), undefined);
  }

  /** Makes one entry what it is in another manifest, comments included where its text can stand alone. */
  copyFrom(other: ManifestEditor, path: Path): void {
    const value = other.get(path);
    if (value === undefined) {
      this.delete(path);
      return;
    }
    if (this.get(path) === undefined) this.set(path, null);
    const lines = new YamlText(other.decoded.text).linesOf(path);
    if (
      !lines ||
      !this.accept(new YamlText(this.decoded.text).replaceLines(path, lines), changed(this.data, path, value))
    )
      this.set(path, value);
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
