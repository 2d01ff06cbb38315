import parse from 'spdx-expression-parse';

export function isSpdxExpression(text: string): boolean {
  try {
    // The parser recurses, so a limit on the length bounds its depth.
    return text.length <= 1000 && Boolean(parse(text));
  } catch {
    return false;
  }
}
