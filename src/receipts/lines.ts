/** What one line of kubectl's, Helm's or helmfile's output means. Any line may have a prefix, such as a time. */

import type { ObjectReceipt, ReceiptAction } from '../model/receipts.js';

export type Line =
  | { type: 'object'; receipt: ObjectReceipt }
  /** It looks like a receipt, but cannot be read as one. */
  | { type: 'unclear' }
  /** Helm describes a release in a block of fields, which an upgrade announces with a headline. */
  | { type: 'headline' | 'uninstalled'; name: string }
  | { type: 'field'; field: string; value: string }
  | { type: 'helmfile'; isUpgrade: boolean; name: string; namespace?: string }
  /** kubectl says this alike whether it was to read, delete or change the object. */
  | { type: 'not-found'; name: string }
  /** `isDistinct` says that no other program words an error like this. */
  | { type: 'error'; isDistinct: boolean };

const VERBS: Record<ReceiptAction, string> = {
  created: 'created|exposed|autoscaled',
  configured:
    'configured|patched|rolled back|(?:image|env|resource requirements|serviceaccount|selector|subjects) updated',
  unchanged: String.raw`unchanged|patched \(no change\)|skipped rollback \(.*\)`,
  restarted: 'restarted',
  applied: 'serverside-applied|replaced|scaled|paused|resumed',
  deleted: 'pruned|(?:force )?deleted(?: from (?<namespace>[a-z0-9-]{1,63}) namespace)?',
};
const ACTIONS = Object.keys(VERBS) as ReceiptAction[];
const ANY_VERB = ACTIONS.map((action) => `(?<${action}>${VERBS[action]})`).join('|');
const RECEIPT_END = new RegExp(String.raw`(?:/(?<name>[^\s/"]{1,253})| "(?<quoted>[^\s/"]{1,253})") (?:${ANY_VERB})$`);
const TYPE = /(?:^|[\s:|>\]])([a-z][a-z0-9]{0,62})(?:\.([a-z0-9][a-z0-9.-]{0,252}))?$/;
/** Any other kind is printed with its group. */
const CORE_KINDS =
  /^(pod(template)?|service(account)?|configmap|secret|namespace|node|endpoints|persistentvolume(claim)?|replicationcontroller|limitrange|resourcequota)$/;
const UNKNOWN_VERB =
  /^[a-z0-9]+\.[a-z0-9.-]+\/\S+ (?!condition met|(not |un)?labeled|annotated|with revision)[a-z -]+$/;

const HEADLINE = /Release "([a-z0-9.-]{1,53})" (?:has been upgraded|does not exist\. Installing it now)/;
const UNINSTALLED = /release "([a-z0-9.-]{1,53})" uninstalled$/;
const FIELD = /(?:^|[\s:|>\]])(NAME|NAMESPACE|STATUS|REVISION): ([a-z0-9.-]{1,63})$/;
const HELMFILE = /(Upgrading|Comparing) release=([a-z0-9.-]{1,53}), chart=.*?(?:, namespace=([a-z0-9-]{0,63}))?$/;

const NOT_FOUND = /Error from server \(NotFound\): \S+ "([^"]+)" not found$/;
const DISTINCT_ERROR = new RegExp(
  [
    String.raw`Error from server( \(\w+\))?: `,
    String.raw`The (\w+ "[^"]*"|request) is invalid(:|$)`,
    String.raw`The connection to the server \S+ was refused|Unable to connect to the server: `,
    'error: (error (validating|parsing|when) |resource mapping not found|unable to (recognize|find container) )',
    'error: (accumulating resources|unable to find one of |must build at directory)',
    'error: (the path ".*" does not exist|no objects passed to |You must be logged in|Apply failed with )',
    'Error: ((UPGRADE|INSTALLATION) FAILED: |[Kk]ubernetes cluster unreachable)',
  ].join('|'),
);
/** In the middle of a line these words are mostly quoted, as in a pod's events, so only plain prefixes are allowed. */
const ANY_ERROR = /^(\[[^\]]*\]:? +|\S+ +\| +|\d[\d:.TZ+-]+ )*[Ee]rror: /;
/** Creating what exists, and reading or deleting what does not. An account of one namespace is refused either for that namespace. */
const PROVOKED =
  /\(AlreadyExists\)|^(?!.*FAILED).* already exists|name that is still in use|\(NotFound\): error when (deleting|stopping)|release: not found$|doesn't have a resource type|no matching resources found|\(Forbidden\): namespaces ("[^"]*" )?is forbidden/;

/** Most lines are none of ours, and one quick look tells. */
export const MAY_MATTER =
  /[ESN]: |rror|elease|The |Unable|ed\W*$|ed (?:back|rollback|from|\(no)|\.\w+\/\S+ [a-z]|\p{Cc}\[/u;

export function readLine(text: string): Line | undefined {
  const [, missing] = NOT_FOUND.exec(text) ?? [];
  if (missing) return { type: 'not-found', name: missing };
  const isDistinct = DISTINCT_ERROR.test(text);
  if (isDistinct || ANY_ERROR.test(text)) return PROVOKED.test(text) ? undefined : { type: 'error', isDistinct };
  return kubectlLine(text) ?? helmLine(text);
}

function kubectlLine(text: string): Line | undefined {
  const { groups: end, index } = RECEIPT_END.exec(text) ?? {};
  if (!end) return UNKNOWN_VERB.test(text) ? { type: 'unclear' } : undefined;
  const [, kind, group = ''] = TYPE.exec(text.slice(0, index)) ?? [];
  const action = ACTIONS.find((each) => end[each]);
  const { name = end.quoted, namespace } = end;
  if (end.quoted && action !== 'deleted') return undefined;
  if (!kind || !name || !action || !(group || CORE_KINDS.test(kind))) return { type: 'unclear' };
  return { type: 'object', receipt: { kind, group, name, ...(namespace && { namespace }), action } };
}

function helmLine(text: string): Line | undefined {
  const [, field, value] = FIELD.exec(text) ?? [];
  if (field && value) return { type: 'field', field, value };
  const [, announced] = HEADLINE.exec(text) ?? [];
  if (announced) return { type: 'headline', name: announced };
  const [, uninstalled] = UNINSTALLED.exec(text) ?? [];
  if (uninstalled) return { type: 'uninstalled', name: uninstalled };
  const [, verb, name, namespace] = HELMFILE.exec(text) ?? [];
  return name ? { type: 'helmfile', isUpgrade: verb === 'Upgrading', name, namespace } : undefined;
}
