import { readFileSync } from 'node:fs';
import { whyUnusable } from '../../files/read.js';
import { quoted } from '../../text/words.js';
import { invalidKubeconfig } from '../kubeconfig/load.js';

/** A kubeconfig gives certificates and keys either in base64 or by path. This gives them in base64. */
export function dataOrFile(data: string | undefined, path: string | undefined): string | undefined {
  return data ? String(data) : path ? readNamedFile(path).toString('base64') : undefined;
}

export function readNamedFile(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    const shown = path.length < 300 && !/\n|[\w+=-]{60}/.test(path) ? `the file ${quoted(path)}` : 'a file';
    throw invalidKubeconfig(
      `The kubeconfig names ${shown}, which cannot be read: ${whyUnusable(error)}.`,
      'Put the file there, or embed it with kubectl config view --flatten.',
    );
  }
}
