import { orElse } from '../../text/parse.js';
import type { KubeObject } from '../objects.js';
import { canonicalQuantity, type Difference, differences } from './compare.js';
import { type Fields, placeOf } from './fields.js';

/**
 * Compares a rendered pod template with the live one, and knows the differences that a healthy deploy can have. In each
 * difference, `from` is the live value and `to` is the rendered one.
 */

/** The API server fills in a default where these are empty or 0. */
const DEFAULTED =
  /(^|\.)(\w*[pP]ullPolicy|terminationMessage\w+|dnsPolicy|restartPolicy|schedulerName|serviceAccount(Name)?|protocol|scheme|httpGet\.path|timeoutSeconds|periodSeconds|\w+Threshold|apiVersion|hostPort)$/;
/** Images are checked elsewhere, where mirrors and digests are allowed for. */
const IMAGE = /^(containers|initContainers)\[[^\]]*\]\.image$|^volumes\[[^\]]*\]\.image\.reference$/;

/**
 * Charts often set a field in the wrong place, such as fsGroup in a container, and the API server drops it. These are
 * the valid fields of the places where that is common. A field that is not listed is compared only if it is live.
 */
const SECURITY = 'appArmorProfile runAsGroup runAsNonRoot runAsUser seLinuxOptions seccompProfile windowsOptions';
const CONTAINER = String.raw`(?:containers|initContainers)\[[^\]]*\]\.`;
const PLACES = Object.entries({
  '': `activeDeadlineSeconds affinity annotations automountServiceAccountToken containers dnsConfig dnsPolicy enableServiceLinks
    hostAliases hostIPC hostNetwork hostPID hostUsers hostname imagePullSecrets initContainers labels nodeName nodeSelector os
    overhead preemptionPolicy priority priorityClassName readinessGates resourceClaims resources restartPolicy runtimeClassName
    schedulerName schedulingGates securityContext serviceAccount serviceAccountName setHostnameAsFQDN shareProcessNamespace
    subdomain terminationGracePeriodSeconds tolerations topologySpreadConstraints volumes`,
  'securityContext\\.': `${SECURITY} fsGroup fsGroupChangePolicy seLinuxChangePolicy supplementalGroups supplementalGroupsPolicy sysctls`,
  [CONTAINER]: `args command env envFrom image imagePullPolicy lifecycle livenessProbe ports readinessProbe resizePolicy resources
    restartPolicy securityContext startupProbe stdin stdinOnce terminationMessagePath terminationMessagePolicy tty volumeDevices
    volumeMounts workingDir`,
  [`${CONTAINER}securityContext\\.`]: `${SECURITY} allowPrivilegeEscalation capabilities privileged procMount readOnlyRootFilesystem`,
  [`${CONTAINER}resources\\.`]: 'claims limits requests',
  [`${CONTAINER}\\w+Probe\\.`]: `exec failureThreshold grpc httpGet initialDelaySeconds periodSeconds successThreshold tcpSocket
    terminationGracePeriodSeconds timeoutSeconds`,
}).map(([place, names]) => ({ place: new RegExp(`^${place}([^.[]+)`), names: new Set(names.split(/\s+/)) }));

/** Returns the rendered fields that the live template lacks or has changed. Extra live fields are ignored. */
export function unmetFields(live: Fields, written: Fields): Difference[] {
  const set = Object.keys(written).filter((field) => {
    const value = written[field];
    if (value === live[field] || IMAGE.test(field) || ((value === '' || value === '0') && DEFAULTED.test(field)))
      return false;
    return field in live || !isMisplaced(field);
  });
  return differences(live, written, set);
}

/** Flagger renames labels, ConfigMaps and Secrets in its copy, and stops a DaemonSet with a node selector. */
export function withoutFlaggerChanges(fields: Fields): Fields {
  const plain = (text: string) => text.replace(/-primary(?=$|[\] ])/g, '');
  return Object.fromEntries(
    Object.entries(fields).flatMap(([field, value]) =>
      field.includes('flagger.app/scale-to-zero') ? [] : [[plain(field), plain(value)]],
    ),
  );
}

function isMisplaced(field: string): boolean {
  return PLACES.some(({ place, names }) => {
    const name = place.exec(field)?.[1];
    return name !== undefined && !names.has(name);
  });
}

interface Resources {
  name?: string;
  requests?: Record<string, unknown>;
  limits?: Record<string, unknown>;
}

type Adjustment = Partial<Record<'input' | 'output', { containers?: Resources[]; initContainers?: Resources[] }>>;

/** Many charts make a new secret each time that they are rendered. */
export function isSecretChecksum({ field, from }: Difference): boolean {
  const key = /^annotations\[(.*)\]$/s.exec(field)?.[1] ?? '';
  return from !== undefined && /checksum/i.test(key) && /secret|token/i.test(key);
}

/** Whether GKE Autopilot's annotation shows that it raised the rendered amount to the live one. */
export function isRaisedByAutopilot({ field, from, to }: Difference, { annotations }: KubeObject): boolean {
  const note = annotations?.['autopilot.gke.io/resource-adjustment'];
  const { container, path } = placeOf(field);
  const [, side, resource = ''] = /^resources\.(requests|limits)\.(.+)$/.exec(path) ?? [];
  if (!note || !side || from === undefined || to === undefined) return false;
  return orElse(false, () => {
    const { input, output } = JSON.parse(note) as Adjustment;
    const [before, after] = [input, output].map((pod) => {
      const found = [...(pod?.containers ?? []), ...(pod?.initContainers ?? [])].find(({ name }) => name === container);
      return canonicalQuantity(String(found?.[side as 'requests' | 'limits']?.[resource]));
    });
    return before === canonicalQuantity(to) && after === canonicalQuantity(from);
  });
}
