import { type AnyMap, asMap, isMap } from '../../text/parse.js';
import { clip, quoted } from '../../text/words.js';
import { fingerprint, hiddenIn } from '../secrets.js';

/** Flattens a pod template into fields such as `containers[api].env[MODE].value`, so that two can be compared. */

export type Fields = Readonly<Record<string, string>>;

/** Marks that a list has an item. The item's own fields follow as separate entries. */
export const PRESENT = '(present)';

const nameIn = (reference: unknown) => asMap(reference).name;

/** These functions tell the items of a list apart, if their `name` does not. */
const KEYS: Record<string, (item: AnyMap) => unknown> = {
  ports: ({ containerPort, protocol }) => `${containerPort}${protocol && protocol !== 'TCP' ? `/${protocol}` : ''}`,
  volumeMounts: (item) => item.mountPath,
  volumeDevices: (item) => item.devicePath,
  hostAliases: (item) => item.ip,
  items: (item) => item.path,
  readinessGates: (item) => item.conditionType,
  resizePolicy: (item) => item.resourceName,
  matchExpressions: ({ key, operator }) => `${key} ${operator}`,
  topologySpreadConstraints: ({ topologyKey, whenUnsatisfiable }) => `${topologyKey} ${whenUnsatisfiable}`,
  tolerations: ({ key, value, effect }) => `${key || '*'}${value ? `=${value}` : ''}${effect ? `:${effect}` : ''}`,
  envFrom: ({ configMapRef, secretRef, prefix }) =>
    `${secretRef ? 'Secret' : 'ConfigMap'} ${nameIn(secretRef ?? configMapRef)}${prefix ? ` as ${prefix}` : ''}`,
};

const HIDDEN =
  /^annotations\[|\.(command|args|httpGet\.query)$|\.(env|httpHeaders)\[.*\]\.value$|\.env\[[^\]]*\]\.(?!valueFrom\.)|\.(options|volumeAttributes|annotations)\./s;

/** Whether a field may hold a secret. Its value is then only a fingerprint, and is never shown. */
export function isHidden(field: string): boolean {
  return HIDDEN.test(field);
}

/** Returns the container that a field is in, if any, and its path from there. */
export function placeOf(field: string): { container?: string; path: string } {
  const [, container, path = field] = /^(?:containers|initContainers)\[([^\]]*)\](?:\.(.*))?$/s.exec(field) ?? [];
  return { container, path };
}

/** A misspelt env entry can hold its secret under any key. So all but its name and a reference becomes hidden text. */
function withPlainValues(variable: unknown): AnyMap {
  if (!isMap(variable)) return { name: /^[\w.-]*/.exec(String(variable))?.[0] || undefined };
  const isReference = (source: unknown) =>
    source === null || (isMap(source) && !Object.keys(source).some((key) => /value/i.test(key)));
  const plain = ([key, value]: [string, unknown]) => {
    if (key === 'name' && typeof value === 'string') return [key, value.split('=')[0]];
    const isKept = key === 'valueFrom' && isMap(value) && Object.values(value).every(isReference);
    return [key, isKept || !value || typeof value !== 'object' ? value : JSON.stringify(value)];
  };
  return Object.fromEntries(Object.entries(variable).map(plain));
}

export function flatten(labels: object, annotations: object, spec: object): Fields {
  const fields: Record<string, string> = Object.create(null);
  const set = (field: string, value: string) => {
    // The field is hashed too, so that a known value does not reveal an equal one in another field.
    fields[field] = value && isHidden(field) ? fingerprint(`${field}=${value}`) : value;
    if (!field.endsWith('.httpGet.path') || !value.includes('?')) return;
    // A query may hold a token. A hidden field of its own still shows when it changes.
    fields[field] = hiddenIn(value).shown;
    set(field.replace(/path$/, 'query'), value.slice(value.indexOf('?')));
  };

  function addList(field: string, name: string, items: unknown[]): void {
    if (name === 'command' || name === 'args') {
      if (items.length) set(field, JSON.stringify(items.map((each) => String(each ?? ''))));
      return;
    }
    for (const [index, item] of items.entries()) {
      if (item === null) continue;
      const isObject = typeof item === 'object';
      const key = isObject ? ((Object.hasOwn(KEYS, name) ? KEYS[name] : nameIn)?.(item as AnyMap) ?? index) : item;
      fields[`${field}[${key}]`] = PRESENT;
      if (isObject) addObject(`${field}[${key}].`, item as AnyMap, key);
    }
  }

  function addObject(prefix: string, object: object, key?: unknown): void {
    for (const [name, value] of Object.entries(object)) {
      if (value === null || value === undefined || (name === 'name' && value === key)) continue;
      if (Array.isArray(value))
        addList(prefix + name, name, name === 'env' ? value.filter(Boolean).map(withPlainValues) : value);
      else if (typeof value !== 'object') set(prefix + name, String(value));
      else {
        // emptyDir is the only object that means something when it is empty.
        if (name === 'emptyDir') fields[prefix + name] = PRESENT;
        addObject(`${prefix}${name}.`, value);
      }
    }
  }

  addObject('', spec);
  for (const [name, map] of Object.entries({ labels, annotations })) {
    for (const [key, value] of Object.entries(map)) if (value !== null) set(`${name}[${key}]`, String(value));
  }
  return fields;
}

/** Shortens a field for messages: `containers[api].env[MODE].value` loses its `.value`. */
export function fieldName(field: string): string {
  return clip(field.replace(/\]\.value$/, ']'), 200);
}

export function shownValue(value: string): string {
  return /^[\w./:@=+-]{1,100}$/.test(value) ? value : quoted(value);
}
