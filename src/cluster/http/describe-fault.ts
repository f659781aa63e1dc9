import { RunError } from '../../model/errors.js';
import { messageOf } from '../../text/words.js';

/** An error's words and code, less the numbers and source paths that OpenSSL wraps them in. */
export function describeFault(error: unknown): string {
  const { code } = error as NodeJS.ErrnoException;
  const message = messageOf(error)
    .replace(/^(?:.*:)?error:\w+:[\w ]+:\w*:([^:]+).*/s, '$1')
    .trim();
  return typeof code === 'string' && !(error instanceof RunError) && !message.includes(code)
    ? `${message} (${code})`.trim()
    : message;
}

/** Whether OpenSSL refused the server's certificate. Node calls the reasons that it has no name for UNSPECIFIED. */
export function isCertificateFault(error: unknown): boolean {
  const { code = '' } = error as NodeJS.ErrnoException;
  return /CERT|UNABLE_TO_(GET|VERIFY)|INVALID_(CA|PURPOSE)|PATH_LENGTH|HOSTNAME_MISMATCH|^UNSPECIFIED$/.test(code);
}
