import type { Narrowing, WorkloadName } from '../judge/criteria.js';
import { KINDS } from '../judge/status/kinds/index.js';
import type { Kind } from '../judge/status/kinds/kind.js';
import { badInput } from '../model/errors.js';
import type { LabelSelector } from '../model/objects.js';
import { fitsQualifier } from '../model/resource.js';
import { didYouMean } from '../text/nearest.js';
import { quoted } from '../text/words.js';

const NAME = /^[a-z0-9]([a-z0-9.-]{0,251}[a-z0-9])?$/;

const SHORT_NAMES: Record<string, string[]> = {
  Deployment: ['deploy'],
  StatefulSet: ['sts'],
  DaemonSet: ['ds'],
  CronJob: ['cj'],
  Pod: ['po'],
  ReplicaSet: ['rs'],
  ReplicationController: ['rc'],
  Rollout: ['ro'],
  DeploymentConfig: ['dc'],
  KnativeService: ['ksvc', 'kservice'],
  VirtualMachine: ['vm', 'vms'],
};

const KEY = String.raw`((?:[a-z0-9][a-z0-9.-]*/)?[A-Za-z0-9](?:[\w.-]*[A-Za-z0-9])?)`;
const VALUE = /^([A-Za-z0-9]([\w.-]{0,61}[A-Za-z0-9])?)?$/;
const PRESENCE = new RegExp(String.raw`^(!)?\s*${KEY}$`);
const COMPARISON = new RegExp(String.raw`^${KEY}\s*(==|=|!=|>|<)(.*)$`);
const SET = new RegExp(String.raw`^${KEY}\s+(in|notin)\s*\(([^()]*)\)$`);
const OPERATORS: Record<string, string> = {
  '=': 'In',
  '==': 'In',
  in: 'In',
  '!=': 'NotIn',
  notin: 'NotIn',
  '>': 'Gt',
  '<': 'Lt',
};
const MAX_LENGTH = 10_000;

export function parseNarrowing(
  workloads: readonly string[] | undefined,
  releases: readonly string[] = [],
): Narrowing | undefined {
  if (!workloads && !releases.length) return undefined;
  const badRelease = releases.find((name) => !NAME.test(name));
  if (badRelease !== undefined)
    throw badInput(
      `helm-release has ${quoted(badRelease)}, which cannot be the name of a release.`,
      'Give names as helm list prints them, with commas between. The namespace has an input of its own.',
    );
  const names = workloads ?? [];
  if (names.includes('all') && names.length > 1)
    throw badInput(
      'workloads has "all" beside other names.',
      'Give all alone, or only names. A workload that is called all is deployment/all.',
    );
  return { workloads: names.filter((name) => name !== 'all').map(parseName), releases };
}

function parseName(text: string): WorkloadName {
  const [name = '', type, more] = text.split('/').reverse();
  if (!NAME.test(name) || more !== undefined)
    throw badInput(
      `workloads has ${quoted(text)}, which is not TYPE/NAME or a name.`,
      'Write deployment/api, api for any kind, or all. The namespace has an input of its own.',
    );
  if (type === undefined) return { text, name };
  const kind = kindNamed(type.toLowerCase());
  if (kind) return { text, kind, name };
  const known = KINDS.map((each) => each.name.toLowerCase());
  throw badInput(
    `workloads has ${quoted(text)}, and ${quoted(type)} is not a kind of workload that kube-rollcall knows.`,
    `${didYouMean(type, known)}The kinds are ${known.join(', ')}. For any other object, use wait-for.`,
  );
}

/** Finds a kind by any name that kubectl takes: singular, plural or short, with or without version and group. */
export function kindNamed(type: string): Kind | undefined {
  const [word = '', ...rest] = type.split('.');
  const qualifier = rest.join('.');
  return KINDS.find(({ name, resource }) => {
    const { kind, plural } = resource;
    // Without its group, `service` is the core Service.
    const words = [
      name.toLowerCase(),
      ...(SHORT_NAMES[name] ?? []),
      ...(kind === name || qualifier ? [kind.toLowerCase(), plural] : []),
    ];
    return words.includes(word) && fitsQualifier(resource, qualifier);
  });
}

/** Parses kubectl's `-l`. We apply it ourselves, because a replay has no server and owners need not match. */
export function parseSelector(text: string): LabelSelector {
  if (text.length > MAX_LENGTH)
    throw badInput(`selector is longer than the limit of ${MAX_LENGTH} characters.`, 'Shorten it.');
  return { matchExpressions: text.split(/,(?![^(]*\))/).map((part) => parseRequirement(part.trim())) };
}

function parseRequirement(part: string) {
  const presence = PRESENCE.exec(part);
  if (presence) return { key: presence[2] as string, operator: presence[1] ? 'DoesNotExist' : 'Exists' };
  const [, key, sign = '', operand = ''] = SET.exec(part) ?? COMPARISON.exec(part) ?? [];
  const values = operand.split(',').map((each) => each.trim());
  if (!key || !values.every((each) => (/[<>]/.test(sign) ? /^\d+$/ : VALUE).test(each))) {
    throw badInput(
      `selector has ${quoted(part)}, which is not a label requirement.`,
      'Write it as for kubectl -l: app=shop,tier!=cache,env in (prod,staging),!canary.',
    );
  }
  return { key, operator: OPERATORS[sign] as string, values };
}
