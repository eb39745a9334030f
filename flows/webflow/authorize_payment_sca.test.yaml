flow: authorize_payment_sca.yaml
users:
  alice: {password: correct horse, mobile: "+447700900001", activation: phone}
  bob: {password: battery staple, mobile: "+447700900002"}
operations:
  rent: {operationName: authorize_payment_sca, operationData: &data A1*A950EUR*IDE89370400440532013000}
services:
  POST */push/message/send: {json: {status: OK}}
  POST */rest/v3/activation/status:
    json: {status: OK, responseObject: {activationStatus: ACTIVE, userId: alice, applicationId: bank}}
  POST */rest/v3/operation/create: &pending
    json:
      status: OK
      responseObject: {id: push, userId: alice, data: *data, status: PENDING, signatureType: [POSSESSION_KNOWLEDGE]}
  POST */rest/v3/operation/detail: *pending
scenarios:
  the code for signing in does not approve the payment:
    - &open {get: {operation_id: rent}}
    - &name {post: {username: alice}}
    - &code {post: {way: code}, expect: {sent: "+447700900001"}}
    - post: {password: correct horse, code: $wrongTan}
      expect: {error: 1}
    - &sign-in
      post: {password: correct horse, code: $tan}
      expect: {state: authorize_payment_sca/APPROVAL_SCA}
    - post: {way: code}
      expect: {sent: {text: {contains: 950.00 EUR}}}
    - post: {password: correct horse, code: $oldTan}
      expect: {status: AUTH_CONTINUE, error: 1}
    - post: {password: correct horse, code: $tan}
      expect: {user: alice, level: auth.strong, factors: [knowledge, possession]}

  the phone approves it:
    - *open
    - *name
    - *code
    - *sign-in
    - post: {way: token}
    - services:
        POST */rest/v3/operation/detail:
          json:
            status: OK
            responseObject: {id: push, userId: alice, data: *data, status: APPROVED, signatureType: [POSSESSION_BIOMETRY]}
      get:
      expect: {user: alice, factors: [knowledge, possession, inherence]}

  signing in with the phone does not approve the payment:
    - *open
    - *name
    - services:
        POST */rest/v3/operation/create:
          json:
            status: OK
            responseObject: {id: push, userId: alice, data: A2, status: PENDING, signatureType: [POSSESSION_BIOMETRY]}
      post: {way: token}
    - services:
        POST */rest/v3/operation/detail:
          json:
            status: OK
            responseObject: {id: push, userId: alice, data: A2, status: APPROVED, signatureType: [POSSESSION_BIOMETRY]}
      get:
      expect: {status: AUTH_CONTINUE, state: authorize_payment_sca/APPROVAL_SCA}

  canceling before signing in pays nothing:
    - *open
    - post: {cancel: cancel}
      expect: AUTH_ERROR

  canceling after signing in pays nothing:
    - *open
    - *name
    - *code
    - *sign-in
    - post: {cancel: cancel}
      expect: AUTH_ERROR

  without an operation there is nothing to approve:
    - get:
      expect: AUTH_ERROR
