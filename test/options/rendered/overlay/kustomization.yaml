namespace: kustomize-folder-is-patched
resources: [api.yaml]
patches:
  - target: { kind: Deployment }
    patch: |
      - { op: replace, path: /spec/template/spec/containers/0/env/0/value, value: production }
commonLabels: { stage: production }
