import {
  isAlias,
  isCollection,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  type Pair,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { present } from '../../support/invariants.js';
import { type Data, parseYaml } from './read-yaml.js';
import { isMapping, renderFlow, renderPair, renderScalar } from './render-yaml.js';

function startOf(item: unknown): number {
  return isPair(item) ? startOf(item.key) : isNode(item) ? (item.range?.[0] ?? 0) : 0;
}

/** Where an item's own text ends. The library's ranges for blocks run on over comments and blank lines. */
function endOf(item: unknown, text: string): number {
  if (isPair(item)) {
    const colon = /^\s*:/.exec(text.slice(endOf(item.key, text)))?.[0].length ?? 0;
    return isEmpty(item.value) ? endOf(item.key, text) + colon : endOf(item.value, text);
  }
  if (isCollection(item) && !item.flow) return endOf(item.items.at(-1), text);
  return isNode(item) ? text.slice(0, item.range?.[1]).trimEnd().length : 0;
}

function isEmpty(node: unknown): boolean {
  return !node || (isScalar(node) && node.source === '' && node.type === 'PLAIN');
}

function nest(path: readonly string[], value: Data): Data {
  return path.reduceRight<Data>((inner, key) => ({ [key]: inner }), value);
}

/** YAML as text, changed by replacing the smallest ranges. Each method returns the new text. */
export class YamlText {
  private readonly root: unknown;
  private readonly eol: string;
  private readonly step: string;

  constructor(private readonly text: string) {
    this.root = parseYaml(text).contents;
    this.eol = /\r\n|\n|\r/.exec(text)?.[0] ?? '\n';
    this.step = /^ +(?=[^\s#-])/m.exec(text)?.[0] ?? '  ';
  }

  private splice(start: number, end: number, insert: string): string {
    return this.text.slice(0, start) + insert + this.text.slice(end);
  }

  private lineStart(at: number): number {
    return Math.max(this.text.lastIndexOf('\n', at - 1), this.text.lastIndexOf('\r', at - 1), -1) + (at === 0 ? 0 : 1);
  }

  private lineEnd(at: number): number {
    return at + this.text.slice(at).search(/[\r\n]|$/);
  }

  private indentAt(at: number): string {
    return /^ */.exec(this.text.slice(this.lineStart(at), at))?.[0] ?? '';
  }

  private block(lines: string[], indent: string): string {
    return lines.map((line) => this.eol + (line && indent + line)).join('');
  }

  /** The pairs along `path`, as far as the text has them. */
  private follow(path: readonly string[]): { pair: Pair; map: YAMLMap }[] {
    const trail: { pair: Pair; map: YAMLMap }[] = [];
    let node = this.root;
    for (const key of path) {
      const pair = isMap(node) ? node.items.find((item) => isScalar(item.key) && item.key.value === key) : undefined;
      if (!pair) break;
      trail.push({ pair, map: node as YAMLMap });
      node = pair.value;
    }
    return trail;
  }

  private find(path: readonly string[]): { pair: Pair; map: YAMLMap } | undefined {
    return this.follow(path)[path.length - 1];
  }

  private append(collection: YAMLMap | YAMLSeq, flow: string, lines: string[]): string {
    const last = collection.items.at(-1);
    if (!last)
      return this.splice(
        startOf(collection) + 1,
        endOf(collection, this.text) - 1,
        isMap(collection) ? ` ${flow} ` : flow,
      );
    const end = endOf(last, this.text);
    if (collection.flow) return this.splice(end, end, `, ${flow}`);
    return this.splice(this.lineEnd(end), this.lineEnd(end), this.block(lines, this.indentAt(startOf(last))));
  }

  /** Gives a pair a new value. A comment at the end of its line stays there. */
  private replaceValue({ pair, map }: { pair: Pair; map: YAMLMap }, value: Data, kept: string[] = []): string {
    const keyEnd = endOf(pair.key, this.text);
    const end = endOf(pair, this.text);
    if (isScalar(pair.value) && !isEmpty(pair.value) && typeof value !== 'object') {
      const quoted =
        typeof value === 'string' &&
        { QUOTE_SINGLE: `'${value.replaceAll("'", "''")}'`, QUOTE_DOUBLE: JSON.stringify(value) }[
          String(pair.value.type)
        ];
      return this.splice(startOf(pair.value), end, quoted || renderScalar(value, Boolean(map.flow)));
    }
    if (map.flow && kept.length > 0)
      return this.splice(keyEnd, end, `: { ${kept.join(', ')}, ${renderFlow(value).slice(2)}`);
    if (map.flow || !isMapping(value))
      return this.splice(keyEnd, end, `: ${renderFlow(value, Boolean(map.flow))}`.trimEnd());
    const lines = [...kept, ...Object.entries(value).flatMap(([key, item]) => renderPair(key, item, this.step))];
    const comment = this.text.slice(end, this.lineEnd(end));
    return this.splice(
      keyEnd,
      this.lineEnd(end),
      `:${comment}${this.block(lines, this.indentAt(startOf(pair)) + this.step)}`,
    );
  }

  /** Moves a block list under `key`, with its comments, and adds `lines` after it. */
  private nestList(pair: Pair, key: string, lines: string[]): string {
    const start = this.lineEnd(endOf(pair.key, this.text));
    const end = this.lineEnd(endOf(pair, this.text));
    const indent = this.indentAt(startOf(pair)) + this.step;
    const list = this.text.slice(start, end).replace(/(?<=[\r\n])(?=[^\r\n])/g, this.step);
    return this.splice(start, end, this.block([`${key}:`], indent) + list + this.block(lines, indent));
  }

  /**
   * If `path` leads through a short form, `shortKey` is the key that it stands for, as a package's string stands for
   * `remote`.
   */
  set(path: readonly string[], value: Data, shortKey?: string): string {
    const trail = this.follow(path);
    const deepest = trail.at(-1);
    if (deepest && trail.length === path.length) return this.replaceValue(deepest, value);
    const key = present(path[trail.length], 'the key to add');
    const rest = path.slice(trail.length + 1);
    const node = deepest ? deepest.pair.value : this.root;
    const inner = nest(rest, value);
    if (isMap(node) && (node.items.length > 0 || !deepest)) {
      return this.append(node, `${renderScalar(key, true)}: ${renderFlow(inner)}`, renderPair(key, inner, this.step));
    }
    if (!deepest)
      return `${this.text.replace(/(?<=[^\r\n])$/, this.eol)}${renderPair(key, inner, this.step).join(this.eol)}${this.eol}`;
    if (isSeq(node) && !node.flow)
      return this.nestList(deepest.pair, present(shortKey, "the short form's key"), renderPair(key, inner, this.step));
    const written = this.text.slice(startOf(node), endOf(node, this.text));
    const blank = isEmpty(node) || isMap(node) || /^(~|null)$/i.test(written);
    return this.replaceValue(
      deepest,
      { [key]: inner },
      blank ? [] : [`${isAlias(node) && !shortKey ? '<<' : shortKey}: ${written}`],
    );
  }

  private removeItem(collection: YAMLMap | YAMLSeq, index: number): string {
    const previous = collection.items[index - 1];
    const item = collection.items[index];
    const next = collection.items[index + 1];
    const end = endOf(item, this.text);
    if (collection.flow) {
      if (next) {
        const hasComment = this.text.slice(end, startOf(next)).includes('#');
        return this.splice(startOf(item), hasComment ? this.text.indexOf(',', end) + 1 : startOf(next), '');
      }
      return previous
        ? this.splice(endOf(previous, this.text), end, '')
        : this.splice(startOf(collection) + 1, endOf(collection, this.text) - 1, '');
    }
    const start = this.lineStart(startOf(item));
    const stop = this.lineEnd(end);
    return stop === this.text.length && start > 0
      ? this.splice(start - this.eol.length, stop, '')
      : this.splice(start, stop + this.eol.length, '');
  }

  delete(path: readonly string[]): string {
    const found = this.find(path);
    return found ? this.removeItem(found.map, found.map.items.indexOf(found.pair)) : this.text;
  }

  /** Makes the list at `path` hold `items`, touching only the entries that come or go. */
  setList(path: readonly string[], items: string[]): string {
    const list = this.find(path)?.pair.value;
    if (!isSeq(list) || (items.length === 0 && !list.flow)) return this.set(path, items);
    const listed = list.items.map((item) => (isScalar(item) ? String(item.value) : ''));
    const unwanted = listed.findIndex((item) => !items.includes(item));
    const missing = items.find((item) => !listed.includes(item));
    if (missing === undefined && unwanted < 0) return this.text;
    const text =
      missing === undefined
        ? this.removeItem(list, unwanted)
        : this.append(list, renderScalar(missing, true), [`- ${renderScalar(missing, false)}`]);
    return new YamlText(text).setList(path, items);
  }

  /** The lines of a block pair, comments included, without their common indent. */
  linesOf(path: readonly string[]): string[] | undefined {
    const { pair, map } = this.find(path) ?? {};
    if (!pair || map?.flow) return undefined;
    const lines = this.text.slice(startOf(pair), this.lineEnd(endOf(pair, this.text))).split(/\r\n|\n|\r/);
    return lines.map((line, index) =>
      index === 0 ? line : line.replace(new RegExp(`^ {0,${this.indentAt(startOf(pair)).length}}`), ''),
    );
  }

  replaceLines(path: readonly string[], lines: string[]): string {
    const { pair, map } = this.find(path) ?? {};
    if (!pair || map?.flow) return this.text;
    const block = this.block(lines, this.indentAt(startOf(pair)));
    return this.splice(
      this.lineStart(startOf(pair)),
      this.lineEnd(endOf(pair, this.text)),
      block.slice(this.eol.length),
    );
  }
}
