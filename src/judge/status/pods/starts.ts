/** Containers whose process never ran, in the words of runc and crun. */

import type { Termination } from '../../../model/objects.js';
import type { Issue } from '../../issue.js';

const NO_COMMAND = /executable file .*not found|exec: \\*".*": stat .*: no such file or directory|no command specified/;
/** The runtime's last step fails after the start is reported, so this is the container's only output. */
const EXEC_FAILED =
  /^(exec( container process.*| \S+)|.*exec user process caused):? "?(exec format error|no such file or directory)"?$/i;

/** A log is in the status only with `terminationMessagePolicy: FallbackToLogsOnError`. */
export function neverStarted({ reason, message = '' }: Termination): boolean {
  return reason === 'StartError' || reason === 'ContainerCannotRun' || EXEC_FAILED.test(message.trim());
}

/** No retry changes what an image holds, so those causes end the wait. */
export function startIssue(title: string, { reason, message = '' }: Pick<Termination, 'reason' | 'message'>): Issue {
  const said = message.trim().replace(/^failed to create containerd task: .*?container process: /, '');
  const detail = `${said}${reason && reason !== 'Error' ? ` (${reason})` : ''}.`;
  const issue: Issue = { code: 'container-start-error', message: `${title} cannot start: ${detail}` };
  // A hook's message may quote the same words about a command of its own.
  if (reason?.endsWith('HookError')) return { ...issue, nextStep: hookAdvice(reason) };
  if (/exec format error/i.test(said)) {
    return {
      code: 'image-wrong-platform',
      ends: 'grace',
      message: `${title} cannot start, because its command is built for another platform or is a script with no #! line: ${detail}`,
    };
  }
  if (!NO_COMMAND.test(said) && !EXEC_FAILED.test(said)) return issue;
  return {
    ...issue,
    ends: 'grace',
    message: `${title} cannot start, because its command is missing from the image: ${detail}`,
    nextStep: 'Correct the command, or add it to the image. If the file is there, its interpreter or C library is not.',
  };
}

function hookAdvice(reason: string): string {
  return reason === 'PostStartHookError'
    ? "Check the container's postStart hook."
    : "Check the CPU and memory managers of the node's kubelet, whose hook this is.";
}
