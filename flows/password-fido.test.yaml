flow: password-fido.yaml
users:
  alice: correct horse
services:
  GET /nevisfido/token/dispatch/targets:
    json: {dispatchTargets: [{id: phone, name: My phone}]}
  POST /nevisfido/token/dispatch/authentication:
    json: {dispatchResult: dispatched, sessionId: first}
  POST /nevisfido/status:
    json: {status: succeeded}
scenarios:
  a password and a confirmation log in:
    - &password
      post: {username: alice, password: correct horse}
      expect: {state: Phone, answer: {json: {dispatchTargets: [{id: phone}]}}}
    - &push
      json: {dispatchTargetId: phone}
      expect: {answer: {json: {sessionId: first, channelLinking: {mode: visualString}}}}
    - verify:
      expect: denied
    - json: {fidoUafSessionId: first}
      expect: {result: ok, answer: {json: {status: succeeded}}}
    - get:
      expect: {user: alice, level: auth.strong, factors: [knowledge, possession]}

  another session's id is unknown:
    - *password
    - *push
    - {client: other, post: {username: alice, password: correct horse}}
    - client: other
      json: {fidoUafSessionId: first}
      expect: {answer: {json: {status: unknown}}, calls: none}

  another user's device gets no push:
    - *password
    - json: {dispatchTargetId: not hers}
      expect: {result: dispatchFailed, calls: GET /nevisfido/token/dispatch/targets}

  declining on the phone lets nobody in, and allows another try:
    - *password
    - *push
    - services: {POST /nevisfido/status: {json: {status: failed}}}
      json: {fidoUafSessionId: first}
      expect: {result: failed}
    - verify:
      expect: denied
    - *push

  a silent server lets nobody in:
    - *password
    - *push
    - services: {POST /nevisfido/status: timeout}
      json: {fidoUafSessionId: first}
      expect: {status: AUTH_ERROR, result: error}

  a browser waits for the phone, and may cancel:
    - headers: &browser {Accept: text/html}
      post: {username: alice, password: correct horse}
      expect: {form: {buttons: [fido.send, cancel]}}
    - headers: *browser
      post: {fido.send: firebase-cloud-messaging}
      expect: {form: {label: Confirm in the app}}
    - headers: *browser
      post: {cancel: cancel}
      expect: {state: Password}
