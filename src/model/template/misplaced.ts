/**
 * Charts often set a field where there is none, such as fsGroup in a container, and the API server drops it. These are
 * the fields of the places where that is common. One that a later Kubernetes adds is compared once it is live.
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

export function isMisplaced(field: string): boolean {
  return PLACES.some(({ place, names }) => {
    const name = place.exec(field)?.[1];
    return name !== undefined && !names.has(name);
  });
}
