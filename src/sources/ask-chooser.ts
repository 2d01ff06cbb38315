import { EspalierError, messageOf } from '../support/errors.js';
import { listSome } from '../support/text.js';
import type { VersionChooser, VersionQuestion } from './chooser.js';

/** The chooser's answer, if it gives one other than the suggestion. */
export async function askChooser(chooser: VersionChooser, question: VersionQuestion): Promise<string | undefined> {
  let answer: unknown;
  try {
    answer = await chooser({ ...question, versions: [...question.versions] });
  } catch (error) {
    throw error instanceof EspalierError
      ? error
      : new EspalierError('controller-failed', `the version chooser failed: ${messageOf(error)}`, [], error);
  }
  if (answer === undefined || answer === null || answer === question.suggested) return undefined;
  if (typeof answer === 'string' && (question.versions.includes(answer) || answer === question.current)) return answer;
  throw new EspalierError(
    'controller-failed',
    `the version chooser answered ${JSON.stringify(answer)}, which is not one of ${listSome(question.versions, 10)}`,
    ['It must return one of the versions that it is given, or nothing.'],
  );
}
