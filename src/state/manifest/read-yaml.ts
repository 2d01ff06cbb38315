import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Node,
  parseDocument,
  visit,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import { present } from '../../support/invariants.js';
import { type DecodedText, findConflictMarker, positionAt } from '../decode-text.js';
import type { KeyPath, Problems } from './problems.js';

/** YAML with every scalar as it was typed, so that `1.10` stays "1.10". */
export type Data = null | boolean | string | Data[] | { [key: string]: Data };

export const MAX_MANIFEST_BYTES = 4 * 1024 * 1024;
const MAX_DEPTH = 50;
const MAX_ERRORS = 200;
const MAX_VALUES = 500_000;

export function parseYaml(text: string): Document.Parsed {
  // A lone carriage return ends a line too. Replacing it keeps every offset.
  return parseDocument(text.replace(/\r(?!\n)/g, '\n'), { schema: 'failsafe', uniqueKeys: false, prettyErrors: false });
}

function explain(error: YAMLError, text: string): string {
  const offset = error.pos[0];
  const line = text.slice(text.lastIndexOf('\n', offset) + 1).replace(/\n.*/s, '');
  if (error.code === 'TAB_AS_INDENT' || /^ *\t/.test(line)) return 'a tab indents this line; YAML needs spaces';
  if (error.code === 'MULTIPLE_DOCS') return 'a second YAML document starts here; the manifest is one document';
  if (/:\s+[>*]|-\s+\*/.test(line)) return 'a value that starts with > or * needs quotes, as in ">=1.2"';
  if (error.code === 'BLOCK_AS_IMPLICIT_KEY' || error.code === 'MULTILINE_IMPLICIT_KEY') {
    return 'a key is out of place; check the indentation, put a space after each colon, and quote values that hold ": "';
  }
  return error.message.replace(/^[A-Z](?![A-Z])/, (letter) => letter.toLowerCase());
}

/** Reports the mistakes for which the parser would give a misleading message, or none. */
function checkText(text: string, problems: Problems): void {
  const marker = findConflictMarker(text);
  if (marker >= 0) problems.addAt(marker, 'a merge left conflict markers here; resolve the conflict first');
  if (text.includes('\0')) problems.addAt(text.indexOf('\0'), 'this is not UTF-8 or UTF-16 text; save it as UTF-8');
  const fence = text.search(/^```/m);
  if (fence >= 0) problems.addAt(fence, 'this line is a Markdown code fence; delete it and the closing one');
  const wide = !/[\u00a0\u2000-\u200b\u3000]/.test(text)
    ? -1
    : text.search(/(?<=^ {0,80}|^[^#\n]{0,200}:)[\u00a0\u2000-\u200b\u3000]/m);
  if (wide >= 0) problems.addAt(wide, 'this is a non-breaking or wide space; YAML needs a plain one here');
  const deep = text.search(new RegExp(`(?:[[{] {0,3}|[-?] ){${MAX_DEPTH + 1}}`));
  if (deep >= 0 && !/^\s*#/.test(text.slice(text.lastIndexOf('\n', deep) + 1))) {
    problems.addAt(deep, `values are nested more than ${MAX_DEPTH} deep`);
  }
}

/** Finds each alias's target in one pass. The library's own look-up walks the whole document for each alias. */
function resolveAliases(document: Document): Map<Node, Node | undefined> {
  const anchors = new Map<string, Node>();
  const targets = new Map<Node, Node | undefined>();
  visit(document, {
    Node(_key, node) {
      if (isAlias(node)) targets.set(node, anchors.get(node.source));
      else if (node.anchor) anchors.set(node.anchor, node);
    },
  });
  return targets;
}

function startOf(node: unknown): number | undefined {
  return isNode(node) ? node.range?.[0] : undefined;
}

/** Turns the manifest's text into data, and records where each key and value stands. */
export function readYaml({ text, encoding }: DecodedText, problems: Problems): Data {
  checkText(text, problems);
  problems.throwIfAny();
  // A closing `---` with nothing after it is not treated as a second document.
  const document = parseYaml(text.replace(/(?<=\n)---[ \t]*(\r?\n\s*)?$/, ''));
  // The number is limited: explaining an error reads its whole line, and a line can hold an error at every character.
  for (const error of document.errors.slice(0, MAX_ERRORS)) problems.addAt(error.pos[0], explain(error, text));
  problems.throwIfAny();
  const targets = resolveAliases(document);
  let values = 0;

  function convertMap(map: YAMLMap, path: KeyPath, depth: number): Data {
    const data: Record<string, Data> = Object.create(null);
    const seen = new Map<string, number>();
    const isMerge = (key: unknown) => isScalar(key) && key.value === '<<' && key.type === 'PLAIN';
    for (const { value } of map.items.filter(({ key }) => isMerge(key))) {
      for (const source of isSeq(value) ? value.items.toReversed() : [value]) {
        const merged = convert(source, path, depth + 1);
        if (typeof merged === 'object' && !Array.isArray(merged)) Object.assign(data, merged);
        else problems.addAt(startOf(source) ?? 0, '<< needs a mapping, or a list of mappings');
      }
    }
    for (const { key, value } of map.items.filter((pair) => !isMerge(pair.key))) {
      const at = startOf(key) ?? startOf(map) ?? 0;
      const name = isScalar(key) ? checkedText(String(key.value ?? ''), at) : undefined;
      if (name === undefined) {
        problems.addAt(at, 'a key must be text; a value that starts with { or [ needs quotes');
      } else if (seen.has(name)) {
        problems.addAt(
          at,
          `"${name}" is listed twice; the first is on line ${positionAt(text, present(seen.get(name), 'the first key')).line}`,
        );
      } else {
        seen.set(name, at);
        problems.place([...path, name], at, isScalar(value) && value.source === '' ? at : (startOf(value) ?? at));
        data[name] = convert(value, [...path, name], depth + 1);
      }
    }
    return data;
  }

  function checkedText(value: string, at: number): string {
    if (encoding === 'latin1' && /[\x80-\xff]/.test(value)) {
      problems.addAt(at, 'this text is not UTF-8, so its letters are ambiguous; save the file as UTF-8');
    }
    return value;
  }

  function convert(node: unknown, path: KeyPath, depth: number): Data {
    const at = startOf(node) ?? 0;
    if (depth > MAX_DEPTH || ++values > MAX_VALUES) {
      problems.addAt(
        at,
        depth > MAX_DEPTH
          ? `values are nested more than ${MAX_DEPTH} deep`
          : `aliases expand to more than ${MAX_VALUES} values`,
      );
      problems.throwIfAny();
    }
    if (isAlias(node)) {
      if (!targets.get(node))
        problems.addAt(
          at,
          `no anchor &${node.source} comes before this alias; a pattern that starts with * needs quotes`,
        );
      return convert(targets.get(node), path, depth + 1);
    }
    if (isMap(node)) return convertMap(node, path, depth);
    if (isSeq(node)) {
      return node.items.map((item, index) => {
        problems.place([...path, index], startOf(item) ?? at, startOf(item) ?? at);
        return convert(item, [...path, index], depth + 1);
      });
    }
    if (!isScalar(node)) return null;
    if (node.tag?.startsWith('!') && node.tag !== '!')
      problems.addAt(at, `a value that starts with ! needs quotes, as in "${node.tag}"`);
    const value = String(node.value ?? '');
    return node.type === 'PLAIN' && /^(|~|null|Null|NULL)$/.test(value) ? null : checkedText(value, at);
  }

  return convert(document.contents, [], 0);
}
