import { isSpdxExpression } from '../../support/spdx.js';

/** The expression of an `SPDX-License-Identifier` tag, if it is a valid one. */
export function readTag(text: string): string | undefined {
  const expression = /SPDX-License-Identifier:[ \t]*([\w(][\w .+():-]*[\w+)])/.exec(text)?.[1];
  return expression !== undefined && isSpdxExpression(expression) ? expression : undefined;
}

const GNU =
  /under the terms of (?:version (\d) of )?the gnu (lesser |library |affero )?general public license,? (?:\(?\w*gpl\)? )?(?:version (\d(?:\.\d)?),? )?as published by the free software foundation(?:[,;.]? (?:either )?version (\d(?:\.\d)?))?(.{0,60}any later version)?/;
const OTHERS: [id: string, notice: RegExp][] = [
  ['Apache-2.0', /licensed under the apache license,? version 2\.0 \(the .license.\)/],
  ['MPL-2.0', /subject to the terms of the mozilla public license,? v\. 2\.0/],
  ['BSL-1.0', /distributed under the boost software license,? version 1\.0/],
];

/** The licence that a standard notice names. These licences ask for one in each file, in place of their whole text. */
export function readNotice(source: string): string | undefined {
  const text = source
    .replace(/^[ \t]*(;+|#+|\/?\*+|\/\/+|--|"|%+)/gm, '')
    .replace(/\s+/g, ' ')
    .toLowerCase();
  const [, first, kind = '', second, third, later] = GNU.exec(text) ?? [];
  const version = first ?? second ?? third;
  if (version === undefined) return OTHERS.find(([, notice]) => notice.test(text))?.[0];
  const family = kind.startsWith('affero') ? 'AGPL' : kind ? 'LGPL' : 'GPL';
  const id = `${family}-${version.includes('.') ? version : `${version}.0`}-${later ? 'or-later' : 'only'}`;
  return isSpdxExpression(id) ? id : undefined;
}
