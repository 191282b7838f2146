import { InvalidDocument } from '../errors/invalid-document.js';
import { lineAt } from './decode-text.js';

export function parseJsonDocument(text: string, file: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const line = lineAt(text, offsetOfFault(text));
    // V8 quotes the text around the fault, line breaks and all.
    const problem = (error as Error).message.replace(/\s+/g, ' ');
    throw new InvalidDocument({ file, line }, `it is not valid JSON: ${problem}`, { cause: error });
  }
}

/** V8 names no position for an unexpected token, so this looks for the longest start that is merely cut short. */
function offsetOfFault(text: string): number {
  let sound = 0;
  let broken = text.length + 1;
  while (broken - sound > 1) {
    const middle = (sound + broken) >>> 1;
    if (couldGoOn(text.slice(0, middle))) sound = middle;
    else broken = middle;
  }
  return sound;
}

function couldGoOn(start: string): boolean {
  try {
    JSON.parse(start);
    return true;
  } catch (error) {
    const { message } = error as Error;
    return message.startsWith('Unexpected end') || Number(/at position (\d+)/.exec(message)?.[1]) >= start.length;
  }
}
