/* Licence texts are compared as words, so that layout, numbering and spelling do not count. */

export const COPYRIGHT_LINE =
  /^[^\w\n]*(portions )?(copyright\b.*(\d{4}|\(c\)|©|<|\[)|\(c\) *\d{4}|©).*$|all rights reserved/gim;

/** The words of a text, without its copyright lines. */
export function wordsOf(text: string): string[] {
  const plain = text
    .replace(COPYRIGHT_LINE, '')
    .replace(/^[^\w\n]*(\d{1,2}(\.\d+)*|[a-z]|[ivx]+)[.)]\s(?!\s*$)/gim, '')
    .toLowerCase()
    .replaceAll('licence', 'license')
    .replaceAll('https:', 'http:')
    .replace(/non-infringement/g, 'noninfringement')
    .replace(/copyright owner/g, 'copyright holder')
    .replace(/(?<=\d)\+/g, ' or later');
  return plain.match(/[a-z\d]+/g) ?? [];
}
