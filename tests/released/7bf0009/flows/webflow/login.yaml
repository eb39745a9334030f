# A password, then consent.
domains:
  login: {entry: Login}
states:
  Login:
    class: webflow-operation
    properties:
      stepDefinitions: steps.yaml
      operations: login
      defaultOperation: login
    results:
      DONE: {next: LoginDone, authLevel: auth.weak}
      FAILED: LoginFailed
  LoginDone: {class: done}
  LoginFailed: {class: error}
