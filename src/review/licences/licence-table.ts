import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { gunzipSync } from 'node:zlib';

/** A licence of the SPDX list. Its text is a list of numbers, each of which stands for a word. */
export interface ListedLicence {
  id: string;
  name: string;
  isCommon: boolean;
  terms: Uint16Array;
  /** The advice that follows the terms, which copies often leave out. */
  appendix: Uint16Array;
}

export interface LicenceTable {
  numberOf: Map<string, number>;
  licences: ListedLicence[];
}

/** As scripts/licence-table.mjs writes it. */
interface StoredTable {
  words: string[];
  licences: (Omit<ListedLicence, 'terms' | 'appendix'> & { terms: string; appendix: string })[];
}

function numbersIn(base64: string): Uint16Array {
  const bytes = Buffer.from(base64, 'base64');
  return new Uint16Array(bytes.length / 2).map((_, index) => bytes.readUInt16LE(2 * index));
}

function load(): LicenceTable {
  const file = createRequire(import.meta.url).resolve('#licence-table');
  const { words, licences }: StoredTable = JSON.parse(gunzipSync(readFileSync(file)).toString());
  return {
    numberOf: new Map(words.map((word, index) => [word, index])),
    licences: licences.map((each) => ({ ...each, terms: numbersIn(each.terms), appendix: numbersIn(each.appendix) })),
  };
}

let table: LicenceTable | undefined;

export function licenceTable(): LicenceTable {
  table ??= load();
  return table;
}
