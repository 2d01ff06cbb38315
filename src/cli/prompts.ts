import { interrupted } from '../support/errors.js';

const streams = () => ({ input: process.stdin, output: process.stderr });

export async function askYesNo(message: string): Promise<boolean> {
  const { confirm, isCancel } = await import('@clack/prompts');
  const answer = await confirm({ message, initialValue: false, ...streams() });
  if (isCancel(answer)) throw interrupted();
  return answer;
}
