flow: authorize_payment.yaml
users:
  alice: {password: correct horse, mobile: "+447700900001", activation: phone}
  bob: {password: battery staple, mobile: "+447700900002"}
operations:
  rent: {operationName: authorize_payment, operationData: &data A1*A950EUR*IDE89370400440532013000}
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
  a user without the app gets a code that names the payment:
    - &open {get: {operation_id: rent}}
    - post: {username: bob, password: wrong}
      expect: {error: 1}
    - &bob
      post: {username: bob, password: battery staple}
      expect: {sent: {text: {contains: "950.00 EUR, To account: DE89370400440532013000"}}}
    - post: {code: $wrongTan}
      expect: {state: authorize_payment/SMS_KEY, error: 1, sent: none}
    - post: {code: $tan}
      expect: {user: bob, level: auth.strong, factors: [knowledge, possession]}

  a user with the app chooses it:
    - *open
    - &alice
      post: {username: alice, password: correct horse}
      expect: {state: authorize_payment/POWERAUTH_TOKEN, sent: none}
    - &app {post: {method: POWERAUTH_TOKEN}}
    - get:
      expect: AUTH_CONTINUE
    - services:
        POST */rest/v3/operation/detail:
          json:
            status: OK
            responseObject: {id: push, userId: alice, data: *data, status: APPROVED, signatureType: [POSSESSION_KNOWLEDGE]}
      get:
      expect: {user: alice, factors: [knowledge, possession]}

  an approval of another amount does not count:
    - *open
    - *alice
    - *app
    - services:
        POST */rest/v3/operation/detail:
          json:
            status: OK
            responseObject: {id: push, userId: alice, data: A1*A1EUR*IDE89370400440532013000, status: APPROVED, signatureType: [POSSESSION_KNOWLEDGE]}
      get:
      expect: AUTH_ERROR

  a user with the app may turn to a code:
    - *open
    - *alice
    - *app
    - post: {method: SMS_KEY}
      expect: {sent: "+447700900001"}
    - post: {code: $tan}
      expect: {user: alice}

  a user who has chosen a code may turn back to the app:
    - *open
    - *alice
    - post: {method: SMS_KEY}
      expect: {state: authorize_payment/SMS_KEY}
    - post: {method: POWERAUTH_TOKEN}
      expect: {state: authorize_payment/POWERAUTH_TOKEN}

  after wrong digits from an offline phone, a code still pays:
    - *open
    - *alice
    - *app
    - services:
        POST */rest/v3/signature/offline/personalized/create:
          json: {status: OK, responseObject: {nonce: bm9uY2U=, offlineData: what the phone scans}}
        POST */rest/v3/signature/offline/verify:
          json: {status: OK, responseObject: {signatureValid: false, activationStatus: ACTIVE, userId: alice}}
      post: {offline: offline}
    - post: {code: 00000000-00000000}
      expect: {state: authorize_payment/POWERAUTH_TOKEN, error: 1}
    - post: {method: SMS_KEY}
      expect: {sent: "+447700900001"}
    - post: {code: $tan}
      expect: {user: alice, factors: [knowledge, possession]}

  a fingerprint counts as inherence:
    - *open
    - *alice
    - *app
    - services:
        POST */rest/v3/operation/detail:
          json:
            status: OK
            responseObject: {id: push, userId: alice, data: *data, status: APPROVED, signatureType: [POSSESSION_BIOMETRY]}
      get:
      expect: {user: alice, factors: [knowledge, possession, inherence]}

  canceling at the password pays nothing:
    - *open
    - post: {cancel: cancel}
      expect: AUTH_ERROR

  the operation times out:
    - *open
    - *bob
    - wait: 301s
      post: {code: $tan}
      expect: {status: AUTH_ERROR, error: {message: The time for this request has run out.}}

  another browser cannot take it over:
    - *open
    - client: other
      get: {operation_id: rent}
      expect: AUTH_ERROR
