import parse from 'spdx-expression-parse';
import { isSpdxExpression } from '../../support/spdx.js';

const GNU_ID = /\b((?:[AL]?GPL|GFDL)-\d\.\d)(\+|-only|-or-later)?/g;

/**
 * An expression as people write it in metadata and tags, in SPDX's present spelling. A bare `GPL-2.0` stays, since it
 * does not say whether later versions may be used.
 */
export function readExpression(written: string): string | undefined {
  const text = written
    .trim()
    .replace(/\s+/g, ' ')
    .replace(/^\(([^()]*)\)$/, '$1')
    .replace(/ (and|or|with) /g, (operator) => operator.toUpperCase())
    .replace(GNU_ID, (id, bare, ending) => (ending === '+' ? `${bare}-or-later` : id));
  return isSpdxExpression(text) ? text : undefined;
}

/** An id without what it says of later versions. */
export function bareId(id: string): string {
  return id.replace(/-(only|or-later)$/, '');
}

/** The list gives these wordings ids of their own. They add no term, so projects call them by the plain licence's name. */
const VARIANTS = { 'BSD-2-Clause-Views': 'BSD-2-Clause', 'Python-2.0.1': 'Python-2.0' };

export function withoutVariants(expression: string): string {
  return Object.entries(VARIANTS).reduce((text, [variant, plain]) => text.replaceAll(variant, plain), expression);
}

function idsOf(info: parse.Info): string[] {
  return 'license' in info ? [info.license] : [...idsOf(info.left), ...idsOf(info.right)];
}

/** The licences in an expression, as it spells them. Exceptions are left out. */
export function idsIn(expression: string): string[] {
  return [...new Set(idsOf(parse(expression)))];
}

/** Whether `expression` has every licence that `other` has. */
export function covers(expression: string, other: string): boolean {
  const ids = idsIn(expression).map(bareId);
  return idsIn(other).every((id) => ids.includes(bareId(id)));
}

export function sharesLicence(expression: string, other: string): boolean {
  return idsIn(other).some((id) => covers(expression, id));
}

export function joinExpressions(expressions: string[], operator: 'AND' | 'OR'): string {
  const distinct = [...new Set(expressions)];
  const needsBrackets = (each: string) => distinct.length > 1 && / (AND|OR) /.test(each);
  return distinct.map((each) => (needsBrackets(each) ? `(${each})` : each)).join(` ${operator} `);
}

/** Gives each bare GNU id its `-only` or `-or-later`. `undefined` if `settle` has no answer for one of them. */
export function withGnuEndings(expression: string, settle: (id: string) => string | undefined): string | undefined {
  const isSettled = [...expression.matchAll(GNU_ID)].every(([id, , ending]) => ending ?? settle(id));
  return isSettled ? expression.replace(GNU_ID, (id, _, ending) => (ending ? id : (settle(id) ?? id))) : undefined;
}
