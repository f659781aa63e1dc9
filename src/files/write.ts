import { mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { badInput } from '../model/errors.js';
import { quoted } from '../text/words.js';
import { whyUnusable } from './read.js';

/** Opens a file for writing, and creates its folders. The flag `a` keeps its content. */
export function openOutput(input: string, path: string, flags: 'w' | 'a' = 'w'): number {
  try {
    mkdirSync(dirname(path), { recursive: true });
    return openSync(path, flags);
  } catch (error) {
    throw badInput(
      `${input} ${quoted(path)} cannot be written: ${whyUnusable(error)}.`,
      'Name a file in a folder that this job may write to.',
    );
  }
}
