# The least Role that gives kube-rollcall all its checks and diagnosis in one namespace. It cannot read Secrets.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: kube-rollcall
rules:
  # A verdict on Deployments needs only these two. Without watch, it polls.
  - apiGroups: [""]
    resources: [pods]
    verbs: [get, list, watch]
  - apiGroups: [apps]
    resources: [deployments, replicasets]
    verbs: [get, list, watch]

  # Causes: Warning events, and the log of a failing container.
  - apiGroups: [""]
    resources: [events]
    verbs: [list, watch]
  - apiGroups: [""]
    resources: [pods/log]
    verbs: [get]

  # On a failure of a StatefulSet or DaemonSet: whether it was rolled back, and what the deploy changed.
  - apiGroups: [apps]
    resources: [controllerrevisions]
    verbs: [list]

  # When a pod gets no node: the claim that it waits for.
  - apiGroups: [""]
    resources: [persistentvolumeclaims]
    verbs: [list]

  # For a workload at zero replicas: whether KEDA allows that.
  - apiGroups: [keda.sh]
    resources: [scaledobjects]
    verbs: [list]

  # For a workload that Flagger manages: whether its canary has failed or is still being analysed.
  - apiGroups: [flagger.app]
    resources: [canaries]
    verbs: [list]

  # Traffic: a Service that a rollout cut off or that has no Ready endpoint, and a route that points at nothing.
  - apiGroups: [""]
    resources: [services]
    verbs: [list, watch]
  - apiGroups: [discovery.k8s.io]
    resources: [endpointslices]
    verbs: [list, watch]
  - apiGroups: [networking.k8s.io]
    resources: [ingresses]
    verbs: [list, watch]
  - apiGroups: [gateway.networking.k8s.io]
    resources: [httproutes]
    verbs: [list, watch]

  # When a version does not arrive: why Flux or Argo CD did not deliver it. These are often in another namespace, which
  # then needs this rule too. A wait-for line with revision= needs its one type, and is quicker with watch.
  - apiGroups: [kustomize.toolkit.fluxcd.io, helm.toolkit.fluxcd.io, source.toolkit.fluxcd.io, argoproj.io]
    resources:
      [
        kustomizations,
        helmreleases,
        gitrepositories,
        ocirepositories,
        helmrepositories,
        helmcharts,
        buckets,
        applications,
      ]
    verbs: [list, watch]

  # Pods that started before their settings were written, and whether a deploy command changed any. No value is kept.
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [list]

  # Whether a change of replicas is the deploy's or an autoscaler's.
  - apiGroups: [autoscaling]
    resources: [horizontalpodautoscalers]
    verbs: [list]

  # Two advisories.
  - apiGroups: [policy]
    resources: [poddisruptionbudgets]
    verbs: [list, watch]

  # The deploy's objects that are no workloads. A type that may not be listed is not judged, so add the ones that you
  # deploy. A rule for every group would let it read Secrets.
  - apiGroups: [cert-manager.io, external-secrets.io, bitnami.com, postgresql.cnpg.io, monitoring.coreos.com]
    resources: [certificates, externalsecrets, sealedsecrets, clusters, prometheuses, alertmanagers]
    verbs: [list]

  # Other kinds: needed where they are included. Otherwise they only show an old version in a kind that is left out.
  - apiGroups: [apps]
    resources: [statefulsets, daemonsets]
    verbs: [list, watch]
  - apiGroups: [batch]
    resources: [jobs, cronjobs]
    verbs: [list, watch]
  - apiGroups: [argoproj.io]
    resources: [rollouts]
    verbs: [list, watch]
  - apiGroups: ["", apps.openshift.io]
    resources: [replicationcontrollers, deploymentconfigs]
    verbs: [list, watch]
  - apiGroups: [serving.knative.dev]
    resources: [services]
    verbs: [list, watch]
  - apiGroups: [kubevirt.io]
    resources: [virtualmachines, virtualmachineinstances]
    verbs: [list, watch]
