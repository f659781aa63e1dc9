rules:
  unpinned-uses:
    config:
      policies:
        # The examples name this Action by its major tag.
        OWNER/kube-rollcall: ref-pin
        "*": hash-pin
  # act, which runs these workflows in the tests, only knows `uses: ./`.
  self-repository:
    disable: true
