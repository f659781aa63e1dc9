/** The public shapes. Released names keep working, so add to this file with care and never take away. */
export type Status = 'PASS' | 'FAIL' | 'TIMEOUT' | 'ERROR';
/** Seconds, or text with units such as `90s` or `1h30m`. */
type Duration = number | string;
/** An array, or text with commas or new lines between the items. */
type List = readonly string[] | string;
/** An object, or text in JSON, YAML or `name=value` lines. */
type NameMap = Readonly<Record<string, string>> | string;
export interface DiscoverOptions {
    anchor?: string;
    namespace?: List;
    timeout?: Duration;
    context?: string;
    gkeProject?: string;
    kubeconfig?: string;
    skipContainers?: List;
    includeStatefulsets?: boolean;
    includeDaemonsets?: boolean;
    includeJobs?: boolean;
    includeKinds?: List;
    selector?: string;
    replay?: string;
    signal?: AbortSignal;
}
/** It fails by throwing. `env` is for the programs that it starts, and sends them to the cluster that is watched. */
export type DeployFunction = (given: {
    env: Record<string, string | undefined>;
    signal: AbortSignal;
}) => unknown;
export interface VerifyOptions extends DiscoverOptions {
    /** The deploy: a script for bash, a program and its arguments, or a function. */
    run?: string | readonly string[] | DeployFunction;
    tag?: string;
    images?: List;
    workloads?: List;
    helmRelease?: List;
    /** A time, Unix seconds, or a duration ago with its unit. */
    since?: Date | number | string;
    manifest?: NameMap;
    manifestFile?: string;
    rendered?: List;
    componentAliases?: NameMap;
    requiredWorkloads?: List;
    minUptime?: Duration;
    restartThreshold?: number;
    restartWindow?: Duration;
    allowZeroReplicas?: boolean;
    allowZeroReplicasFor?: List;
    ignoreTombstonePods?: boolean;
    ignoreTerminatingPods?: boolean;
    allowMixedDigests?: boolean;
    dryRun?: boolean;
    failFast?: boolean;
    failFastGrace?: Duration;
    waitFor?: List;
    http?: List;
    /** `Name: value` lines, or the path of a file with them. */
    httpHeaders?: List;
    strict?: boolean;
    ignore?: List;
    advisories?: 'off' | 'warn' | 'fail';
    advisoriesIgnore?: List;
    logLines?: number;
    outputFile?: string;
    record?: string;
    verbose?: boolean;
    onProgress?: (event: Progress) => void;
}
/** Later releases may add types. `message` can hold text from the cluster, so escape it for where it goes. */
export type Progress = {
    seconds: number;
    message: string;
} & ({
    type: 'connected' | 'heartbeat' | 'notice' | 'debug' | 'diagnosing';
} | {
    type: 'component';
    component: ComponentProgress;
} | {
    type: 'finding';
    finding: Finding;
}
/** The lines of its message after the first are the last that a failing container wrote. */
 | {
    type: 'log';
});
export interface ComponentProgress {
    name: string;
    expected: string;
    running: string[];
    ready: number;
    desired: number;
    /** The Ready pods of earlier revisions, which `ready` does not count. */
    old_ready?: number;
    phase: Phase;
}
export type Phase = 'waiting' | 'rolling' | 'failing' | 'settling' | 'done';
export type Cause = 'version' | 'application' | 'image' | 'configuration' | 'capacity' | 'infrastructure' | 'rollout';
export interface ObjectRef {
    kind: string;
    namespace: string;
    name: string;
}
export interface Finding {
    code: string;
    /** Only an `error` keeps a run from passing. */
    severity: 'error' | 'warning' | 'info';
    cause: Cause;
    /** Null where the finding is about the run as a whole. */
    object: ObjectRef | null;
    message: string;
    next_step: string;
    components: string[];
    /** The rendered file that asked for the object. */
    file?: string;
    /** The message begins with that of an earlier finding of this object, which has this code. */
    retells?: string;
    /** Set on the finding that ended the wait before the timeout. */
    ended_wait?: true;
    /** The first 20 of `pod_count` pods with this fault. */
    pods?: string[];
    pod_count?: number;
    container?: string;
    exit_code?: number;
    termination_message?: string;
    events?: WarningEvent[];
    log?: ContainerLog;
    /** Why a failure has no `log`. */
    no_log?: string;
    commands?: {
        inspect: string;
        rollback?: string;
    };
    /** What the deploy changed in the pod template, in words, and field by field with what fits the cause first. */
    change_summary?: string;
    changes?: TemplateChange[];
    /** How to undo the deploy, where that is no command. */
    way_back?: string;
    /** Whether users are served meanwhile, in words. */
    serving?: string;
}
export interface TemplateChange {
    field: string;
    change: 'added' | 'removed' | 'changed';
    /** Absent for the values of env, command, args and annotations. */
    from?: string;
    to?: string;
}
export interface WarningEvent {
    object: string;
    reason: string;
    message: string;
    count: number;
}
export interface ContainerLog {
    pod: string;
    container: string;
    previous: boolean;
    lines: string[];
}
export interface Advisory {
    id: string;
    why: string;
    fix: string;
    objects: (ObjectRef & {
        detail?: string;
    })[];
}
export interface WorkloadReport {
    name: string;
    namespace: string;
    type: string;
    status: 'PASS' | 'FAIL';
    containers: {
        name: string;
        component: string;
        image: string;
        expected: string;
        running: string[];
        digests: string[];
        skipped: boolean;
    }[];
    ready: number;
    desired: number;
    /** The Ready pods of earlier revisions, which `ready` does not count. Absent if there are none. */
    old_ready?: number;
    /** Seconds from the start of the run until it was done and stayed so. */
    converged_seconds: number | null;
    timeline: {
        seconds: number;
        phase: Phase;
    }[];
    /** It is not part of the deploy, and was judged only because the deploy command changed no workload. */
    unrelated?: true;
    /** For how long this run saw it with no Ready pod, once it had served. */
    unserved_seconds?: number;
}
export interface Stability {
    converged: boolean;
    revision_consistent: boolean;
    pods_healthy: boolean;
    scheduling_complete: boolean;
    job_complete: boolean;
    errors: string[];
}
export interface ComponentDetails {
    status: 'PASS' | 'FAIL' | 'SKIPPED';
    expected: string;
    errors: string[];
    workloads: {
        name: string;
        type: string;
        container: string;
        version_error: string | null;
        stability: Stability;
    }[];
}
/** A member of the deploy that is no workload, such as a Certificate. */
export interface ObjectReport extends ObjectRef {
    api_version: string;
    /** `unknown`: it has no status, or one that says nothing that can be read. */
    state: 'ready' | 'waiting' | 'failed' | 'unknown';
    /** What its status says. */
    message: string;
}
export interface Report {
    schema_version: 1;
    timestamp: string;
    context: string;
    namespace: string;
    status: Status;
    duration_seconds: number;
    /** Set where no manifest names the components, so that they go by their images or workloads. */
    without_manifest?: true;
    summary: {
        total_components: number;
        passing_components: number;
        failed_components: number;
        missing_components: number;
        missing_workloads: number;
        version_mismatched_components: number;
        unstable_workloads: number;
        skipped_containers: number;
    };
    /** By component. Only `_missing_components` and `_missing_workloads` hold arrays. */
    details: Record<string, ComponentDetails | string[]>;
    workloads: WorkloadReport[];
    /** Set where the deploy has any. */
    objects?: ObjectReport[];
    findings: Finding[];
    advisories: Advisory[];
    /** Set once the deploy command has started. `exit_code` is null if it had not ended. */
    command?: {
        exit_code: number | null;
        duration_seconds: number;
    };
    /** What the deploy command changed, in words. */
    changed?: string[];
    /** The `http` and `wait-for` lines that held. */
    held?: string[];
}
export interface Discovery {
    /** What `verify` takes as its `manifest`. */
    manifest: Record<string, string>;
    /** Components left out of the manifest because they run at several versions. */
    conflicts: Record<string, string[]>;
}
export {};
