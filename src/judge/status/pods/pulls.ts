import type { Code } from '../../../model/codes.js';
import type { ContainerStatus } from '../../../model/objects.js';
import type { Issue } from '../../issue.js';
import { classifyPull } from './pull-errors.js';

const PULL_FAILURES = new Set([
  'ErrImagePull',
  'ImagePullBackOff',
  'RegistryUnavailable',
  'ImageInspectError',
  'SignatureValidationFailed',
]);
const LEADS: Partial<Record<Code, string>> = {
  'image-missing': 'The registry does not have',
  'image-denied': 'The registry refuses access to',
  'image-wrong-platform': "The registry has no build for the node's platform of",
  'image-signature-refused': "The node's signature policy refuses",
};

export function isUnpullable({ waiting }: ContainerStatus): boolean {
  return (
    PULL_FAILURES.has(waiting?.reason ?? '') ||
    waiting?.reason === 'InvalidImageName' ||
    waiting?.reason === 'ErrImageNeverPull'
  );
}

/**
 * `eventSaid` is what the pod's events give as the cause. It explains, but never ends the wait: events are optional.
 * `saidEarlier` is what its status gave before the back-off.
 */
export function pullIssue(
  status: ContainerStatus,
  image: string,
  eventSaid: string | undefined,
  saidEarlier?: string,
): Issue {
  const { reason, message = '' } = status.waiting ?? {};
  if (reason === 'InvalidImageName')
    return {
      code: 'image-name-invalid',
      ends: 'now',
      message: `The image ${image} is not a valid reference (${reason}: ${message}).`,
    };
  if (reason === 'ErrImageNeverPull')
    return {
      code: 'image-never-pulled',
      ends: 'now',
      message: `The image ${image} is not on the node, and its pull policy is Never (${reason}).`,
    };

  const isBareBackOff = reason === 'ImagePullBackOff' && /^(Back-off pulling image "[^"]*")?$/.test(message);
  const statusSaid = isBareBackOff ? saidEarlier : message;
  const { code, cause } = classifyPull(statusSaid ?? eventSaid ?? message, image);
  return {
    code,
    ends: statusSaid && code !== 'image-pull-failing' ? 'grace' : undefined,
    message: `${LEADS[code] ?? 'The node cannot pull'} ${image} (${reason}: ${cause}).`,
    nextStep: code === 'image-pull-failing' ? nodeAdvice(cause) : undefined,
  };
}

/** The usual advice is about the way to the registry, which these have nothing to do with. */
function nodeAdvice(cause: string): string | undefined {
  if (cause.includes('x509: ')) return "Have the node's runtime trust the registry's certificate, or renew it.";
  if (cause.includes('no space left on device')) return "Free some of the node's disk, or give it a larger one.";
  return undefined;
}
