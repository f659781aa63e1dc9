import type { Code } from '../../model/codes.js';
import type { ContainerStatus } from '../../model/objects.js';
import type { Issue } from '../issue.js';

const PULL_FAILURES = new Set([
  'ErrImagePull',
  'ImagePullBackOff',
  'RegistryUnavailable',
  'ImageInspectError',
  'SignatureValidationFailed',
]);
const MAY_PASS =
  /too ?many ?requests|rate limit|QPS exceeded|timeout|timed out|deadline exceeded|connection re|no such host|unexpected EOF|\b5\d\d [A-Z]/i;
const DENIED =
  /denied|unauthorized|forbidden|insufficient_scope|no basic auth credentials|authentication required|authorization failed/i;
const MISSING =
  /: not found|404 Not Found|manifest unknown|name unknown|manifest for .*not found|no matching manifest|(repository|artifact|tag) .*not found/i;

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
  const said = statusSaid ?? eventSaid ?? message;
  const code = classify(said, image);
  const lead =
    { 'image-missing': 'The registry does not have', 'image-denied': 'The registry refuses access to' }[
      code as string
    ] ?? 'The node cannot pull';
  const cause = said
    .replace(/^(Back-off pulling|Failed to pull) image "[^"]*": (ErrImagePull: )?/, '')
    .replace(
      /^(rpc error: code = \w+ desc = )?(failed to pull and unpack image "[^"]*": )?(failed to resolve \w+ "[^"]*": )?/,
      '',
    );
  return {
    code,
    ends: statusSaid && code !== 'image-pull-failing' ? 'grace' : undefined,
    message: `${lead} ${image} (${reason}: ${cause}).`,
  };
}

function classify(message: string, image: string): Code {
  // An image may well be called `timeout-service` or `access-denied-page`.
  const words = message.replace(/"[^"\s]*"|[^\s"]*\/[^\s"]*[^\s":]/g, '').replaceAll(image, '');
  if (MAY_PASS.test(words)) return 'image-pull-failing';
  if (DENIED.test(words)) return 'image-denied';
  return MISSING.test(words) ? 'image-missing' : 'image-pull-failing';
}
