import { badInput } from '../model/errors.js';
import type { LabelSelector } from '../model/objects.js';
import { quoted } from '../text/words.js';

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
