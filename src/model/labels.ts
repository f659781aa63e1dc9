import type { LabelSelector, Labels } from './objects.js';

export function matchesLabels(selector: LabelSelector, labels: Labels = {}): boolean {
  const read = (key: string) => (Object.hasOwn(labels, key) ? labels[key] : undefined);
  return (
    Object.entries(selector.matchLabels ?? {}).every(([key, value]) => read(key) === value) &&
    (selector.matchExpressions ?? []).every(({ key, operator, values = [] }) => meets(read(key), operator, values))
  );
}

function meets(value: string | undefined, operator: string, values: string[]): boolean {
  if (value === undefined) return operator === 'NotIn' || operator === 'DoesNotExist';
  if (operator === 'In' || operator === 'NotIn') return values.includes(value) === (operator === 'In');
  if (operator === 'Gt') return /^\d+$/.test(value) && Number(value) > Number(values[0]);
  if (operator === 'Lt') return /^\d+$/.test(value) && Number(value) < Number(values[0]);
  return operator === 'Exists';
}
