import { replaceRanges } from './edit-source.js';

const NOTICE =
  /^(;+[ \t]*(?:Copyright|SPDX-FileCopyrightText)\b[^\d\n]{0,12})(\d{4}(?:[-–~, ]{1,4}\d{2,4}\b){0,60})(.*)/gim;

/**
 * Brings one notice up to `year`: the author's own, else the most recent. The years of earlier holders
 * are theirs, and stay.
 */
export function extendCopyright(comments: string, year: number, author: string | undefined): string {
  const notices = [...comments.matchAll(NOTICE)].map(({ 1: lead = '', 2: years = '', 3: holder = '', index }) => {
    const [, dash = '', digits = ''] = /( ?[-–~]+ ?)?(\d+)$/.exec(years) ?? [];
    const last = digits.length === 2 ? Number(years.slice(0, 2) + digits) : Number(digits);
    return { end: index + lead.length + years.length, dash, digits, last, holder };
  });
  const own = notices.filter(({ holder }) => author && holder.includes(author));
  const [notice] = (own.length > 0 ? own : notices).sort((a, b) => b.last - a.last);
  // "2015-present" needs nothing, and after a last comma the years go on in the next line.
  if (
    !notice ||
    notice.last >= year ||
    /^(\d|[-–~]| ?[-–~]+ ?(present|now)|\s*(\W{1,3}|to)\s*\d{4}|,\s*$)/i.test(notice.holder)
  )
    return comments;
  const { end, dash, digits } = notice;
  return replaceRanges(comments, [
    dash ? { start: end - digits.length, end, text: `${year}` } : { start: end, end, text: `-${year}` },
  ]);
}
