import type { Cause } from '../types.js';

/** What the rules need to know of a code. */
interface Traits {
  /** A healthy deploy can raise it too. As a warning it blocks under `strict`, and `ignore` leaves it out. */
  warns?: true;
  /** `strict` leaves it a warning, because workflows that used `strict` before it existed have to keep passing. */
  staysWarning?: true;
  /** `step`: every healthy rollout goes through it. `stumble`: many do, for a moment. */
  usual?: 'step' | 'stumble';
  /** `ends`: time alone, or a controller's schedule, ends it. `helps`: more time does while the rollout moves. */
  time?: 'ends' | 'helps';
  /** Replicas that were added later raise it: `pod` while one starts, `count` while they are lacking. */
  scaling?: 'pod' | 'count';
  /** Another template has taken the deploy's place. */
  replaces?: true;
  /** Something is not found. */
  missing?: true;
  /** Whatever should have delivered the deploy may know why. */
  undelivered?: true;
  /** The report's `details` give it as a `version_error`, and not under `stability`. */
  versionError?: true;
  /** A container that did this is likely to do it again, though it runs for the moment. */
  relapses?: true;
  /** A pod on a dead node shows nothing more specific than this. */
  nodeSymptom?: true;
  /** The revision before would meet the same trouble, or has none to get away from. */
  noWayBack?: true;
}

interface Row extends Traits {
  cause: Cause;
  meaning: string;
  nextStep: string;
}

function row(cause: Cause, meaning: string, nextStep: string, traits?: Traits): Row {
  return { cause, meaning, nextStep, ...traits };
}

/** Every finding code. The order is the order of blame: a cause comes before its symptoms. */
// biome-ignore format: one row a code
export const CODES = {
  'invalid-input': row('configuration', 'An input cannot be used', 'Correct the input that the message names.'),
  'kubeconfig-invalid': row('configuration', 'No usable kubeconfig, context or cluster entry', 'Give the job a kubeconfig that works with kubectl.'),
  'credentials-failed': row('configuration', 'Credentials could not be obtained, or were refused', 'Log in to the cluster again, and check that kubectl works with the same kubeconfig and context.'),
  'cluster-unreachable': row('infrastructure', 'No Kubernetes API answered at the start', "Check the kubeconfig's server address, and that this machine can reach it (VPN, firewall, proxy)."),
  'certificate-untrusted': row('configuration', "The API server's certificate was refused", "Fetch the kubeconfig again, or correct its certificate-authority-data or tls-server-name."),
  'access-denied': row('configuration', 'The account may not list something that the verdict needs', 'Apply the Role that the finding prints, and bind it to the account.'),
  'kind-not-served': row('configuration', 'The cluster does not serve a kind that was asked for', 'Install its controller, or take the kind out of the inputs.'),
  'api-unavailable': row('infrastructure', 'The API was still unreachable at the timeout', 'The state of the rollout is unknown. Check the control plane and the network, then run again.'),
  'everything-skipped': row('configuration', 'skip-containers left nothing to check', 'Narrow skip-containers: its patterns match any part of a component or workload name.'),
  cancelled: row('infrastructure', 'The run was cancelled before a verdict', 'Run it again for a verdict.'),
  'internal-error': row('infrastructure', 'A fault in kube-rollcall itself', 'Report it as a bug, with a recording made by the `record` input.'),

  'release-pending': row('rollout', 'An unfinished Helm operation holds the release', 'Make sure that no other deploy is running, then roll the release back.'),
  'command-errors': row('rollout', 'The deploy command exited with 0, but kubectl or Helm printed an error', "Find the error in the command's output, and fix it. Let the script fail on errors: use set -e, and no `|| true`.", { warns: true, staysWarning: true }),
  'deployed-elsewhere': row('configuration', 'The deploy command deployed outside the watched namespaces', 'Give the command the right namespace with -n: the input namespace is not passed on to it. If it deployed where you meant it to, add that namespace to the input.', { warns: true, staysWarning: true }),
  'rolled-back': row('rollout', 'The workload went back to an earlier template', "Read the deploy step's output: Helm rolls back by itself under --atomic. If that step did not do it, find what rolled it back. Then deploy again.", { warns: true, replaces: true, undelivered: true }),
  superseded: row('rollout', 'A newer deploy replaced this one', 'Verify the newer deploy instead. A concurrency group keeps two workflows from deploying at once.', { replaces: true }),
  'sync-suspended': row('configuration', 'Syncing is suspended in Flux or Argo CD', 'Resume it.'),
  'source-unavailable': row('infrastructure', 'Flux cannot fetch the source', "Check the source's address, reference and credentials."),
  'sync-failed': row('configuration', 'Flux or Argo CD failed to apply a commit', 'Fix what the message names, and push a new commit.'),
  'sync-manual': row('rollout', 'An Argo CD Application waits for a manual sync', 'Sync it, or turn on syncPolicy.automated.'),
  'canary-failed': row('rollout', 'Flagger refused the canary', "Read the Canary's events for the check that failed, fix that, and deploy again."),
  'canary-in-progress': row('rollout', 'Flagger has not promoted the canary yet', 'Raise timeout above the length of its analysis. If it is Waiting, approve its gate.', { usual: 'step', time: 'ends' }),
  'namespace-empty': row('version', 'The namespace is absent or holds no workload', 'Check the namespace and the context, and that the deploy step ran against them.', { warns: true, missing: true }),
  'component-missing': row('version', 'No workload runs a component', 'Check that it was deployed to this namespace, and that the manifest names its image.', { missing: true }),
  'workload-missing': row('version', 'A named, required or rendered workload, or a Helm release, does not exist', 'Check that it was deployed to this namespace, under this name.', { missing: true }),
  'version-mismatch': row('version', 'The template or a pod has another version', 'Check that the deploy step, or the GitOps sync, applied this version to this cluster and namespace.', { undelivered: true, versionError: true }),
  'sync-behind': row('version', 'Flux or Argo CD is at another revision', 'Check that the change was pushed to the branch and path that it follows, and that timeout is longer than its interval.'),
  'tag-unconfirmed': row('version', 'A tag is expected of an image pinned only by digest', 'Give the digest as the expected version, or deploy the image as name:tag@digest.', { versionError: true }),
  'digest-mismatch': row('version', 'Pods run another digest than the one expected', 'Pin the digest in the template (name:tag@digest), so that pods are replaced and nodes report it.', { versionError: true, noWayBack: true }),
  'template-differs': row('version', 'A field of the live template is not what the rendered files set', 'Check that these files were applied. If a webhook or a controller sets the field, list it in ignore: template-differs=FIELD.', { warns: true, undelivered: true }),
  'pods-too-old': row('version', 'Pods, or a Job, were created before `since`', 'Check that the deploy step ran. Where the template stays the same, only a restart replaces the pods.', { undelivered: true }),
  'being-deleted': row('rollout', 'The workload is being deleted', 'Deploy it again once it is gone. If it stays, look at its finalizers.', { noWayBack: true }),
  'image-name-invalid': row('image', 'The image reference cannot be parsed', 'Correct the image in the template: look for capitals, spaces or an unset variable.'),
  'image-never-pulled': row('image', 'The image is not on the node and may not be pulled', 'Load the image onto the node, or change imagePullPolicy from Never.'),
  'image-missing': row('image', 'The registry does not have the image', 'Push the image, or correct its name and tag.'),
  'image-denied': row('image', 'The registry refuses the pull', "Check the pod's imagePullSecrets or the node's access to the registry, and that the repository exists."),
  'image-wrong-platform': row('image', "The image is not built for the node's platform", "Build the image for the node's platform (`docker buildx build --platform`), or select nodes that it fits."),
  'image-signature-refused': row('image', "The node's policy refuses the image's signature", "Sign the image with a key that the nodes trust, or correct their image policy."),
  'image-pull-failing': row('image', 'An image pull fails for a reason that may be temporary', 'Check that the node can reach the registry, and is within its rate limit.'),
  'object-not-ready': row('configuration', 'An object of the deploy, other than a workload, is not ready', 'Fix what its status says. If the deploy does not depend on it, set `ignore: object-not-ready=KIND`.', { warns: true, staysWarning: true }),
  'container-config-error': row('configuration', 'A container cannot be created as configured', 'Create the Secret, ConfigMap or key that it names, or correct the container spec.'),
  'container-start-error': row('configuration', "A container's command cannot be started", "Check the container's command, working directory and mounts against the image.", { relapses: true }),
  'hook-not-returned': row('configuration', "A container's postStart hook has not returned", 'Make the postStart hook end: the container does not count as started until then. Put lasting work in the background.'),
  'out-of-memory': row('application', 'A container was killed for its memory use', 'Raise resources.limits.memory, or find what uses the memory.', { relapses: true }),
  'liveness-probe-failing': row('application', 'A liveness or startup probe fails', "Check the probe's port, path and delays against how the application starts.", { scaling: 'pod', relapses: true }),
  'container-crashing': row('application', 'A container has crashed or exited', 'Read its log for the reason, then fix the application or its settings.', { relapses: true }),
  'pod-evicted': row('application', 'Pods are evicted for their own use of storage', 'Raise the ephemeral-storage limit or the sizeLimit of the emptyDir, or find what fills it.'),
  'pod-rejected': row('configuration', 'The kubelet rejects the pods', 'Take what the message names out of the template, or allow it on the nodes.'),
  'job-failed': row('application', 'A Job has failed', 'Read its log for the reason, fix that, and create the Job again.'),
  'pod-failed': row('application', 'A pod that has no controller has failed', 'Read its log for the reason, fix that, and create the pod again.'),
  'machine-failed': row('application', "A virtual machine's instance has failed", 'Read its events and the log of its virt-launcher pod, fix that, and start it again.'),
  'quota-exceeded': row('capacity', 'A ResourceQuota allows no further pod', "Raise the quota, or lower the pods' requests or the rollout's maxSurge.", { scaling: 'count' }),
  'pod-creation-refused': row('configuration', 'The API refuses the pods', 'Change the template, or the policy or account that the message names.'),
  'webhook-unreachable': row('infrastructure', 'An admission webhook does not answer, so no pod can be created', 'Bring back the webhook that the message names. The controller keeps trying by itself.', { noWayBack: true }),
  'node-not-ready': row('infrastructure', "A pod's node is not Ready", 'Repair or drain the node, so that its pods run elsewhere.', { noWayBack: true }),
  'rollout-deadlocked': row('rollout', 'An old pod holds what the new pod needs, but is kept until the new pod is Ready', 'Set maxUnavailable: 1 or the Recreate strategy, so that the old pod goes first.', { noWayBack: true }),
  'claim-pending': row('infrastructure', 'No volume is bound to a PersistentVolumeClaim', "Check the claim's storage class and that its provisioner runs, or create a volume that fits it."),
  unschedulable: row('capacity', 'No node fits a pod', "Add capacity, or change the pod's requests, selectors, tolerations or volume claims.", { scaling: 'pod' }),
  'scheduling-gated': row('configuration', 'A scheduling gate holds a pod', 'Check the controller that should remove the gate.', { scaling: 'pod' }),
  'volume-error': row('infrastructure', 'A volume cannot be attached or mounted', 'Check that the Secret, ConfigMap or claim exists and is not held by another node.', { scaling: 'pod' }),
  'sandbox-error': row('infrastructure', "A pod's sandbox or network cannot be set up", "Check the node's container runtime and network plugin.", { scaling: 'pod', noWayBack: true }),
  'readiness-probe-failing': row('application', 'A container runs but is not Ready', "Check the readiness probe's port and path, and the container's log.", { usual: 'stumble', scaling: 'pod', nodeSymptom: true }),
  'readiness-gate-unmet': row('infrastructure', 'A readiness gate is not met', 'Check the controller that sets the condition, often a load balancer controller.', { scaling: 'pod' }),
  'too-many-restarts': row('application', 'A container has restarted more than restart-threshold', 'Read the log of its previous run. Restarts that are older than restart-window are not counted.'),
  'mixed-digests': row('version', 'One tag runs as several digests', 'Deploy under a new tag or pin the digest. Restarting the pods helps only with imagePullPolicy: Always.', { noWayBack: true }),
  'rollout-aborted': row('rollout', 'An Argo Rollout was aborted, or the rollout of a DeploymentConfig cancelled', 'Look at its analysis runs, then retry it or deploy a fix.'),
  'rollout-degraded': row('rollout', 'An Argo Rollout is Degraded', 'Fix what its message names, then retry it.'),
  'service-not-ready': row('application', 'A Knative Service is not Ready', 'Look at the conditions and the log of its latest revision.'),
  'rollout-paused': row('rollout', 'The rollout is paused', 'Resume it.'),
  'pods-held-back': row('rollout', 'A partition or OnDelete keeps old pods', 'Lower the partition, or delete the old pods.'),
  'old-pod-stuck': row('rollout', 'An old pod that is not Ready stops an ordered StatefulSet', 'Delete that pod: it is then made again from the new template.', { noWayBack: true }),
  'restart-required': row('rollout', 'A virtual machine has to restart to take the change', 'Restart it.'),
  'job-suspended': row('rollout', 'A Job or CronJob is suspended', 'Set spec.suspend to false, or check the queue that holds it.'),
  'zero-replicas': row('rollout', 'The workload runs no pods', 'Scale it up. If it is meant to run no pods, set allow-zero-replicas or allow-zero-replicas-for.', { warns: true, versionError: true, noWayBack: true }),
  'service-broken': row('configuration', "A workload's Service does not reach its pods", "Make the Service's selector and targetPort agree with the pods' labels and port names.", { warns: true }),
  'route-broken': row('configuration', 'An Ingress or HTTPRoute points at a missing Service or port, or is not Accepted', "Correct the backend's Service name or port. The port is the Service's, not the container's.", { warns: true, noWayBack: true }),
  'http-check-failed': row('application', 'A request in the input http did not get the expected answer', 'Compare the path and the expected answer in that http line with what this build serves.'),
  'wait-for-unmet': row('rollout', 'A condition in the input wait-for is not met', "Look at the object's status and events."),
  'digest-unknown': row('version', 'A digest is expected but none is reported', 'Pin the digest in the template (name:tag@digest), or expect only the tag.', { usual: 'step', versionError: true, noWayBack: true }),
  'progress-deadline': row('rollout', 'The rollout passed its progress deadline', 'Fix what holds the new pods back, or raise progressDeadlineSeconds if they are only slow.', { scaling: 'count' }),
  'release-failed': row('rollout', "A Helm release's latest revision failed", 'Fix what failed, and deploy again. The history of the release gives the reason.', { warns: true }),
  'command-failed': row('rollout', 'The deploy command failed', "Find the error in the command's output, fix it, and deploy again."),
  'pod-starting': row('rollout', 'A pod is not Ready yet', 'If it is only slow, raise timeout. Otherwise look at its events.', { usual: 'step', time: 'helps', scaling: 'pod', nodeSymptom: true }),
  'not-observed': row('rollout', 'The controller has not seen the latest change', 'Check that the controller for this kind is running.', { usual: 'step', noWayBack: true }),
  'old-pod-terminating': row('rollout', 'An old pod is still shutting down', 'Raise timeout above its termination grace period, or set ignore-terminating-pods.', { usual: 'step', time: 'helps', nodeSymptom: true, noWayBack: true }),
  'job-running': row('rollout', 'A Job, or a pod that runs once, has not completed', 'If it is only slow, raise timeout. Otherwise read its log.', { usual: 'step', time: 'ends', nodeSymptom: true }),
  'rollout-incomplete': row('rollout', 'Not all replicas are updated and available', 'If another finding gives a cause, fix that. If the rollout is only slow, raise timeout.', { usual: 'step', time: 'helps', scaling: 'count' }),
  'uptime-too-short': row('rollout', 'A pod has not been Ready for long enough', 'Raise timeout or lower min-uptime. If the container has no readiness probe, add one: the default wait is then not needed.', { usual: 'step', time: 'ends', scaling: 'pod', noWayBack: true }),
  'advisory-raised': row('configuration', 'An advisory was raised under `advisories: fail`', 'Fix it, or list its id in advisories-ignore.'),

  'nothing-changed': row('version', 'The deploy command changed nothing that was watched', 'Check that it deploys to this cluster and namespace, and that it was given the new version.', { warns: true }),
  'others-broken': row('application', 'A workload that is not part of the deploy is failing', 'Check whether it depends on something that this deploy changed.', { warns: true }),
  'settings-stale': row('configuration', 'A container was started before a ConfigMap that it reads was written', 'Restart the workload, or put a checksum of the ConfigMap into its template.', { warns: true }),
  'job-unseen': row('version', 'A Job of the deploy was gone before the run saw it finish', 'Check that it was applied. To have it checked, raise its ttlSecondsAfterFinished or start this step sooner.', { warns: true }),
  'build-unproven': row('version', 'The tag that matched does not show which build runs', 'Deploy a tag that never moves, or expect the digest too. Or set imagePullPolicy: Always, restart the pods, and give the input run or since so that the restart is checked.', { warns: true }),
  'kind-left-out': row('version', 'Something that was not checked runs a component at another version, or is in the rendered files', 'Include that kind to have it checked.', { warns: true }),
  'node-lost': row('infrastructure', 'A pod is left on a node that is lost, or that its DaemonSet no longer counts', 'Repair the node, or delete it if it is gone for good.', { warns: true }),
  'tag-replaced-by-digest': row('version', "Admission replaced the template's tag with a digest", 'To have the build checked, give the expected digest too, as in name:tag@digest.'),
  'last-run-failed': row('application', "A CronJob's last run failed", 'Read the log of that Job.'),
  'image-outside-anchor': row('version', 'A component was matched by the last segment of an image', 'Nothing, if that is the image you meant.'),
  'image-on-other-host': row('version', 'A listed image was found only on another host', 'Nothing, if that host mirrors it.'),
  'no-version-checked': row('version', 'The inputs name no version, so only health was judged', 'To have the version checked, give the input images, tag, manifest or rendered. To check that the pods were replaced, give the input since.'),
  'repositories-checked': row('version', 'The tag was checked for these image repositories', 'Nothing, if these are all of yours. Otherwise set anchor, or name the workloads.'),
  'being-scaled': row('rollout', 'Replicas were added during the run, and are not waited for', 'Nothing.'),
  'component-skipped': row('version', 'A component was skipped, or left out by workloads or helm-release', 'Nothing, if that is intended.'),
  'sync-unknown': row('configuration', 'The Flux or Argo CD object behind a workload could not be read', 'Look at it in Flux or Argo CD. If this account may list it, the run shows its status.'),
  'not-checked': row('configuration', 'An optional read failed', 'For a fuller diagnosis, let this account list these types. The verdict does not depend on them.'),
  'replay-incomplete': row('configuration', 'The replayed file ends early or lacks pods', 'Record again with the same inputs, or save pods and ReplicaSets too.'),
  'file-not-written': row('configuration', 'The report or recording could not be written', 'Check the path and the free space.'),
};

export type Code = keyof typeof CODES;

const ORDER = new Map(Object.keys(CODES).map((code, index) => [code, index]));

export function blameOrder(a: { code: string }, b: { code: string }): number {
  return (ORDER.get(a.code) ?? 0) - (ORDER.get(b.code) ?? 0);
}

/** A report may hold the code of a later release, which has no traits here. */
export function traitsOf({ code }: { code: string }): Traits {
  return Object.hasOwn(CODES, code) ? CODES[code as Code] : {};
}

export const DEPLOY_WARNINGS = (Object.keys(CODES) as Code[]).filter((code) => CODES[code].warns);

export function isDeployWarning(issue: { code: string; severity?: string }): boolean {
  return issue.severity === 'warning' && traitsOf(issue).warns === true;
}
