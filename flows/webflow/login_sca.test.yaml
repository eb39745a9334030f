flow: login_sca.yaml
users:
  alice: {password: correct horse, mobile: "+447700900001", activation: phone}
  bob: {password: battery staple, mobile: "+447700900002"}
services:
  POST */push/message/send: {json: {status: OK}}
  POST */rest/v3/activation/status:
    json: {status: OK, responseObject: {activationStatus: ACTIVE, userId: alice, applicationId: bank}}
  POST */rest/v3/operation/create: &pending
    json:
      status: OK
      responseObject: {id: push, userId: alice, data: A2, status: PENDING, signatureType: [POSSESSION_KNOWLEDGE]}
  POST */rest/v3/operation/detail: *pending
scenarios:
  a password with a code logs in:
    - &open {get: }
    - &name {post: {username: alice}}
    - &code
      post: {way: code}
      expect: {sent: "+447700900001", form: {fields: [password, code]}}
    - post: {password: wrong, code: $tan}
      expect: {state: login_sca/LOGIN_SCA, error: 1}
    - post: {password: correct horse, code: $tan}
      expect: {state: login_sca/CONSENT}
    - post: {confirm: confirm}
      expect: {user: alice, level: auth.strong, factors: [knowledge, possession]}

  the phone logs in, and consent can still be refused:
    - *open
    - *name
    - post: {way: token}
    - services:
        POST */rest/v3/operation/detail:
          json:
            status: OK
            responseObject: {id: push, userId: alice, data: A2, status: APPROVED, signatureType: [POSSESSION_BIOMETRY]}
      get:
      expect: {state: login_sca/CONSENT}
    - post: {cancel: cancel}
      expect: AUTH_ERROR

  an unknown name sees the same form, and gets no code:
    - *open
    - post: {username: nobody}
    - post: {way: code}
      expect: {sent: none, error: none, form: {fields: [password, code]}}
    - post: {cancel: cancel}
      expect: AUTH_ERROR

  an unknown operation is refused:
    - get: {operation_id: unknown}
      expect: AUTH_ERROR
