/** What a deploy command said that it applied. It holds names and counts, and none of the command's output. */

/** `applied` stands for the verbs that do not say whether anything changed, such as `serverside-applied`. */
export type ReceiptAction = 'created' | 'configured' | 'unchanged' | 'restarted' | 'applied' | 'deleted';

/** A line of kubectl's, such as `deployment.apps/api configured`. */
export interface ObjectReceipt {
  /** In lower case, as kubectl prints it. */
  kind: string;
  /** Empty for the core group. */
  group: string;
  name: string;
  /** Only where it is certain, because kubectl mostly prints none. It means nothing for a cluster-scoped kind. */
  namespace?: string;
  action: ReceiptAction;
}

export interface ReleaseReceipt {
  name: string;
  namespace?: string;
  /** The latest that Helm printed. */
  revision?: number;
  /**
   * Whether the command's words or its output show a real install, upgrade or rollback.
   * `helm status` describes a release in the same lines, so otherwise only the release's records can tell.
   */
  isConfirmed: boolean;
}

export interface Receipts {
  /** One for each object and action, in the order of their last appearance. */
  objects: ObjectReceipt[];
  releases: ReleaseReceipt[];
  /** The names of the releases that Helm uninstalled. */
  uninstalled: string[];
  /** Whether the command can have applied nothing but these. */
  isComplete: boolean;
  /** Whether the script itself makes a call that writes, and whose output may not show all that it wrote. */
  hidesOutput: boolean;
  /** helmfile's hooks may run kubectl, and it does not show their output. */
  mayHideKubectl: boolean;
  /** How many of the script's own calls write. */
  writingCalls: number;
  /** Those that the command's words name. */
  namespaces: string[];
  /** Those of them that it writes to, or switches to. */
  targetNamespaces: string[];
  /** That of the kubeconfig's context when the command started. */
  contextNamespace?: string;
  /** Whether some call that writes names no namespace. */
  usesContextNamespace: boolean;
  /** Whether the command sets its context's namespace. */
  switchesNamespace: boolean;
  /** How many errors kubectl and Helm printed, apart from those that scripts provoke on purpose. */
  errors: number;
  /** Whether one of them is worded as only a failure to write, or to reach the cluster, is. */
  hasGraveError: boolean;
}
