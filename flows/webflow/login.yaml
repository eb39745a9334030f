# A password, then consent.
domains:
  login: {entry: Operation}
states:
  Operation:
    class: webflow-operation
    properties:
      stepDefinitions: steps.yaml
      operations: login
      defaultOperation: login
    results:
      DONE: {next: Done, authLevel: auth.weak}
      FAILED: Failed
  Done: {class: done}
  Failed: {class: error}
