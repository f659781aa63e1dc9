import { readFileSync, statSync } from 'node:fs';
import * as core from '@actions/core';
import { secretsInInput } from '../cluster/kubeconfig/secrets.js';
import { decode, MIB } from '../files/read.js';
import { headerSecrets } from '../options/http.js';
import type { Inputs } from '../options/table.js';

/** Comes before any other line of the log, and does not wait for the inputs to prove valid. */
export function maskSecrets(inputs: Inputs): void {
  const given = (name: string) => String(inputs[name] ?? '').trim();
  const secrets = [...secretsInInput(given('kubeconfig')), ...headerSecrets(linesOf(given('http-headers')))];
  for (const secret of secrets) core.setSecret(secret);
}

function linesOf(input: string): string {
  try {
    const file = statSync(input);
    // A pipe can be read only once, and the run needs it.
    return file.isFile() && file.size <= MIB ? decode(readFileSync(input)) : '';
  } catch {
    return input;
  }
}
