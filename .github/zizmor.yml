rules:
  unpinned-uses:
    config:
      policies:
        # The examples name this Action by its major tag.
        OWNER/kube-rollcall: ref-pin
        "*": hash-pin
