import type { Code } from '../../../model/codes.js';
import type { ContainerStatus } from '../../../model/objects.js';
import type { Issue } from '../../issue.js';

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
  'image-wrong-platform': "For the node's platform, the registry has no build of",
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
 * Explains a failed pull. `causeInEvent` never ends the wait, because the account need not be able to read events.
 * `earlierCause` is what the status said before the back-off replaced it.
 */
export function pullIssue(
  status: ContainerStatus,
  image: string,
  causeInEvent: string | undefined,
  earlierCause?: string,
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
  const causeInStatus = isBareBackOff ? earlierCause : message;
  const { code, cause } = classifyPull(causeInStatus ?? causeInEvent ?? message, image);
  return {
    code,
    ends: causeInStatus && code !== 'image-pull-failing' ? 'grace' : undefined,
    message: `${LEADS[code] ?? 'The node cannot pull'} ${image} (${reason}: ${cause}).`,
    nextStep: code === 'image-pull-failing' ? nodeAdvice(cause) : undefined,
  };
}

/** The usual advice is to check the connection to the registry, which does not help with these causes. */
function nodeAdvice(cause: string): string | undefined {
  if (cause.includes('x509: ')) return "Have the node's runtime trust the registry's certificate, or renew it.";
  if (cause.includes('no space left on device')) return "Free some of the node's disk, or give it a larger one.";
  return undefined;
}

// What a failed pull means, from the words of the kubelet, containerd, CRI-O and Docker.

/** Errors that may go away by themselves. The node's own are among them, since containerd words some as "not found". */
const MAY_PASS =
  /too ?many ?requests|rate limit|QPS exceeded|timeout|timed out|deadline exceeded|connection re|no such host|unreachable|unavailable|unexpected EOF|\s(429|5\d\d)\b|snapshot|(extract|register) layer/i;

/** Errors that last. The first pattern that fits an attempt decides its code. */
const LASTING: readonly [Code, RegExp][] = [
  ['image-wrong-platform', /no match for platform|no matching manifest|no image found in .* for architecture/i],
  ['image-signature-refused', /signature ?validation ?failed|source image rejected|image verifier .*blocked pull/i],
  [
    'image-denied',
    /denied|unauthorized|forbidden|insufficient_scope|no basic auth credentials|authentication required|authorization failed|retrieve auth token: invalid|StatusCode: 40[13]/i,
  ],
  [
    'image-missing',
    /: not found|404 Not Found|StatusCode: 404|manifest unknown|name unknown|(manifest for|repository|artifact|tag) .*not found|was deleted or has expired/i,
  ],
];

/**
 * Of several attempts, the one that got furthest says most. A refusal says least, because another credential may have
 * been accepted.
 */
const MOST_TELLING: readonly Code[] = [
  'image-wrong-platform',
  'image-signature-refused',
  'image-pull-failing',
  'image-missing',
  'image-denied',
];

/** The kubelet tries each credential, and writes the errors as `[first, second]`. Commas occur within them too. */
const NEXT_ATTEMPT =
  /, (?=rpc error: |failed to (?:pull|resolve) |unable to pull |initializing source |Error response from daemon|SignatureValidationFailed|RegistryUnavailable)/;

/** `cause` is the text of the attempt that decided the code, without the parts that only repeat the image. */
export function classifyPull(message: string, image: string): { code: Code; cause: string } {
  const said = message.replace(/^(Back-off pulling|Failed to pull) image "[^"]*": (ErrImagePull: )?/, '');
  const joined = /^\[(.*)\]$/s.exec(said)?.[1];
  const attempts = (joined?.split(NEXT_ATTEMPT) ?? [said]).map((text) => ({ text, code: classify(text, image) }));
  const { code, text } = attempts.reduce((best, each) =>
    MOST_TELLING.indexOf(each.code) < MOST_TELLING.indexOf(best.code) ? each : best,
  );
  const cause = text.replace(
    /^(rpc error: code = \w+ desc = )?(failed to pull and unpack image "[^"]*": )?(failed to resolve \w+( "[^"]*")?: )?/,
    '',
  );
  return { code, cause };
}

function classify(attempt: string, image: string): Code {
  // CRI-O tries what failed as an image once more as an artifact.
  const words = withoutNames(attempt.replace(/; artifact err: .*/s, ''), image);
  if (MAY_PASS.test(words)) return 'image-pull-failing';
  // A mirror may lack or refuse anything, so the registry itself decides.
  const withoutMirrors = words.replace(/\(Mirrors also failed: .*\]\)/s, '');
  return LASTING.find(([, pattern]) => pattern.test(withoutMirrors))?.[0] ?? 'image-pull-failing';
}

/** Removes the names, because an image may be called `timeout-service`, or be tagged `1.0.523`. */
function withoutNames(text: string, image: string): string {
  const isName = (word: string) => word === image || /\/|\w\.\w/.test(word);
  return text
    .replace(
      /"[^"\s]*"|'[^'\s]*'|(?<=reading manifest )\S+(?= in )|(?<=Tag )\S+(?= was )|(?<=denied for )\S+(?=,)/g,
      '',
    )
    .replace(/[^\s,()[\]]*[^\s,:()[\]]/g, (word) => (isName(word) ? '' : word));
}
