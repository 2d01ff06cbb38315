// Draws the README's picture from the demo's output, which it reads: npm run picture
import { text } from 'node:stream/consumers';

const COMMAND = '$ espalier plan --upgrade';
const CHARACTER_WIDTH = 8.5;
const LINE_HEIGHT = 21;
const MARGIN = 18;
/** The terminal's colours, by the part of a line that has them. */
const COLOURS = [
  [/(?<=^ {2})~|look: .*/, '#e3b341'],
  [/\d+ files?, .*/, '#9198a1'],
];

function coloured(line) {
  const escaped = line.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  return COLOURS.reduce((done, [part, fill]) => done.replace(part, `<tspan fill="${fill}">$&</tspan>`), escaped);
}

const output = await text(process.stdin);
const start = output.indexOf(`${COMMAND}\n`);
if (start < 0) throw new Error(`the demo did not run "${COMMAND}"`);
const lines = output.slice(start, output.indexOf('\n$ ', start)).split('\n');
const width = Math.ceil(Math.max(...lines.map((line) => line.length)) * CHARACTER_WIDTH) + 2 * MARGIN;
const height = lines.length * LINE_HEIGHT + 2 * MARGIN;
const rows = lines.map(
  (line, index) =>
    `<text x="${MARGIN}" y="${MARGIN + 15 + index * LINE_HEIGHT}" xml:space="preserve">${coloured(line)}</text>`,
);
console.log(`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" role="img">
<title>The output of espalier plan --upgrade</title>
<rect width="100%" height="100%" rx="8" fill="#161b22"/>
<g font-family="ui-monospace, Menlo, Consolas, monospace" font-size="14" fill="#e6edf3">
${rows.join('\n')}
</g>
</svg>`);
