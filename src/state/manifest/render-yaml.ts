import type { Data } from './read-yaml.js';

/** Plain where every YAML reader takes it for this very text; quoted otherwise, so `1.10` stays "1.10". */
export function renderScalar(value: string | boolean | null, inFlow: boolean): string {
  if (typeof value !== 'string') return value === null ? '' : String(value);
  const special = /^([-+.]?\d[\d_]*(\.\d*)?(e[-+]?\d+)?|0[xo].*|true|false|yes|no|on|off|null|~|<<)$/i.test(value);
  const plain =
    /^[\p{L}\d_./^~$(][^\p{Cc}#]*$/u.test(value) && !/:$|: |\s$/.test(value) && !(inFlow && /[,[\]{}]/.test(value));
  return plain && !special ? value : JSON.stringify(value);
}

export function isMapping(value: Data | undefined): value is Record<string, Data> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** On one line. */
export function renderFlow(value: Data, inFlow = true): string {
  if (Array.isArray(value)) return `[${value.map((item) => renderFlow(item)).join(', ')}]`;
  if (!isMapping(value)) return renderScalar(value, inFlow);
  const pairs = Object.entries(value).map(([key, item]) => `${renderScalar(key, true)}: ${renderFlow(item)}`);
  return pairs.length === 0 ? '{}' : `{ ${pairs.join(', ')} }`;
}

/** The lines of `key: value`, with mappings as blocks and `step` for each level. */
export function renderPair(key: string, value: Data, step: string): string[] {
  const name = renderScalar(key, false);
  if (Array.isArray(value) && value.length > 0 && value.every(isMapping)) {
    const itemLines = (item: Record<string, Data>) =>
      Object.entries(item).flatMap(([inner, each]) => renderPair(inner, each, step));
    const listed = value.flatMap((item) => itemLines(item).map((line, index) => `${index === 0 ? '-' : ' '} ${line}`));
    return [`${name}:`, ...listed.map((line) => step + line)];
  }
  if (!isMapping(value)) return [`${name}: ${renderFlow(value, false)}`.trimEnd()];
  return [
    `${name}:`,
    ...Object.entries(value).flatMap(([inner, item]) => renderPair(inner, item, step).map((line) => step + line)),
  ];
}
