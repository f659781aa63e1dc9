import { messageOf } from '../text/words.js';
import type { Finding } from '../types.js';
import { CODES, type Code } from './codes.js';

/** Says why nothing could be judged. */
export class RunError extends Error {
  constructor(
    readonly code: Code,
    message: string,
    readonly nextStep: string = CODES[code].nextStep,
  ) {
    super(message);
  }

  static from(error: unknown): RunError {
    return error instanceof RunError ? error : new RunError('internal-error', `Unexpected fault: ${messageOf(error)}`);
  }

  toFinding(): Finding {
    return finding(this.code, this.message, { next_step: this.nextStep });
  }
}

export function badInput(message: string, fix: string): RunError {
  return new RunError('invalid-input', message, fix);
}

export function finding(code: Code, message: string, more: Partial<Finding> = {}): Finding {
  const { cause, nextStep: next_step } = CODES[code];
  return { code, severity: 'error', cause, object: null, message, next_step, components: [], ...more };
}
