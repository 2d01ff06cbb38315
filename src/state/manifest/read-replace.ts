import type { ReplaceRule } from '../replace-rule.js';
import { canonicalRule, ruleProblem } from '../replace-rule.js';
import type { KeyPath, Problems } from './problems.js';
import type { RawRules } from './raw-manifest.js';
import { toList } from './raw-manifest.js';

/** The rules of one package. A list inside the list, as an alias gives, stands for its rules. */
export function readReplace(raw: RawRules | undefined, at: KeyPath, problems: Problems): ReplaceRule[] {
  if (Array.isArray(raw)) return raw.flatMap((item, index) => readReplace(item, [...at, index], problems));
  if (!raw || problems.hasWithin(at)) return [];
  const refuse = (message: string, key?: string) => {
    problems.add(key ? [...at, key] : at, `a rule of ${at[1]} cannot be used: ${message}`);
    return [];
  };
  const { text, regex, with: replacement } = raw;
  if (text != null && regex != null) return refuse('it has both "text" and "regex"; keep one of them', 'regex');
  const pattern = text != null ? { text } : regex != null ? { regex } : undefined;
  if (!pattern) return refuse('its "text" or "regex" is missing or empty; text that starts with # needs quotes');
  if (replacement == null)
    return refuse('its "with" is missing or empty; write with: "" to delete, and quote text that starts with #');
  const rule = canonicalRule({ ...pattern, with: replacement, in: toList(raw.in) });
  const problem = ruleProblem(rule);
  return problem ? refuse(problem.message, problem.key) : [rule];
}
