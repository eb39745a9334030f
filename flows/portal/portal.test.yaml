flow: portal.yaml
users:
  alice:
    password: correct horse
    email: alice@example.com
    mobile: "+447700900001"
    totp: GEZDGNBVGY3TQOJQ
    passkey: true
  bob: {password: battery staple, email: bob@example.com}
scenarios:
  a passkey logs in, and the terms are asked for once:
    - &passkey
      post: {passkey: ""}
      expect: {state: Passkey}
    - post: {passkey.response: $passkey}
      expect: {state: Terms}
    - &accept
      post: {accept: ""}
      expect: AUTH_DONE
    - <<: *passkey
      client: laptop
    - client: laptop
      post: {passkey.response: $passkey}
      expect: {user: alice}

  a remembered browser stands in for the app, for 30 days:
    - &password
      post: {username: alice, password: correct horse}
      expect: {state: Second, form: {buttons: [passkey, totp, mobile]}}
    - &app
      post: {totp: ""}
    - &code
      wait: 1m
      post: {code: $totp}
    - &remember
      post: {remember: ""}
      expect: {state: Terms, sent: alice@example.com}
    - *accept
    - wait: 29d
      post: {username: alice, password: correct horse}
      expect: {user: alice, factors: [knowledge, possession]}
    - <<: *password
      client: laptop
    - <<: *password
      wait: 2d

  the chooser leads to each method and back:
    - *password
    - *app
    - &other
      post: {other: ""}
    - &sms
      post: {mobile: ""}
      expect: {sent: "+447700900001"}
    - *other
    - post: {passkey: ""}
    - post: {cancel: ""}
      expect: {state: Password}
    - *password
    - *sms
    - &tan
      post: {mtanresponse: $tan}
    - &skip
      post: {skip: ""}
    - post: {decline: ""}
      expect: AUTH_ERROR

  wrong codes by SMS end the login:
    - *password
    - *sms
    - &guesses
      post: {mtanresponse: $wrongTan}
      repeat: 5
    - &last
      post: {mtanresponse: $wrongTan}
      expect: AUTH_ERROR

  a user with no second factor shows the mailbox, and sets an app up:
    - &bob
      device: bob
      post: {username: bob, password: battery staple}
      expect: {state: Mail, sent: bob@example.com}
    - *guesses
    - *last
    - *bob
    - *tan
    - *other
    - &cancel
      post: {cancel: ""}
    - post: {code: $totp}
      expect: {state: Terms, sent: {to: bob@example.com, code: none}}

  a new user verifies an address, chooses a password and gives a number:
    - &register
      post: {register: ""}
    - *cancel
    - *register
    - post: {email: carol@example.com}
      expect: {sent: carol@example.com}
    - &confirm
      post: {code: $tan}
    - post: {newPassword: short, repeatedPassword: short}
      expect: {state: Register, error: 4}
    - &choose
      post: {newPassword: purple monkey, repeatedPassword: purple monkey}
    - post: {password: purple monkey}
    - *other
    - post: {mobile: +44 7700 900003}
      expect: {sent: "+447700900003"}
    - *confirm
    - *accept
    - client: laptop
      post: {username: carol@example.com, password: purple monkey}
      expect: {state: Sms, sent: "+447700900003"}

  an address that has an account gets a notice and no code:
    - *register
    - post: {email: alice@example.com}
      expect: {state: Register, form: {fields: [code]}, sent: {to: alice@example.com, code: none}}

  a reset takes the mailbox and a second factor, and forgets the browser:
    - *password
    - *app
    - *code
    - *remember
    - *accept
    - {client: new, post: {forgot: ""}}
    - {client: new, post: {username: alice}, expect: {sent: alice@example.com}}
    - {client: new, post: {mtanresponse: $tan}}
    - {client: new, post: {totp: ""}}
    - {client: new, wait: 1m, post: {code: $totp}}
    - <<: *choose
      client: new
      expect: {user: alice, sent: {to: alice@example.com, code: none}}
    - {verify: {}, expect: denied}
    - post: {username: alice, password: purple monkey}
      expect: {state: Second}

  a reset by SMS or passkey:
    - &forgot
      post: {forgot: ""}
    - *cancel
    - *forgot
    - &alice
      post: {username: alice}
    - *tan
    - *app
    - *other
    - *sms
    - *guesses
    - *last
    - *forgot
    - *alice
    - *tan
    - *sms
    - post: {mtanresponse: $tan}
      expect: {state: Reset}
    - {client: new, post: {forgot: ""}}
    - {client: new, post: {username: alice}}
    - {client: new, post: {mtanresponse: $tan}}
    - {client: new, post: {passkey: ""}}
    - {client: new, post: {other: ""}}
    - {client: new, post: {passkey: ""}}
    - {client: new, post: {passkey.response: $passkey}, expect: {state: Reset}}

  the mailbox alone resets nothing:
    - *forgot
    - post: {username: bob}
    - post: {mtanresponse: $tan}
      expect: {status: AUTH_ERROR, result: {is: none}}

  an unknown name gets the same page and no mail:
    - *forgot
    - post: {username: nobody}
      expect: {state: ResetMail, form: {fields: [mtanresponse]}, sent: none}
    - post: {mtanresponse: "000001"}
    - post: {mtanresponse: "000002"}
    - post: {mtanresponse: "000003"}
    - post: {mtanresponse: "000004"}
    - post: {mtanresponse: "000005"}
    - post: {mtanresponse: "000006"}
      expect: AUTH_ERROR

  each payment takes a second factor from the last five minutes:
    - *passkey
    - &signed
      post: {passkey.response: $passkey}
    - *accept
    - &denied
      verify: {level: payment, maxAge: 5m}
      expect: {status: denied, needs: stepup}
    - &open
      get:
      expect: {state: Confirm}
    - *app
    - *other
    - post: {passkey: ""}
    - *other
    - *sms
    - *tan
    - verify: {level: payment, maxAge: 5m}
      expect: allowed
    - <<: *denied
      wait: 6m
    - {verify: {}, expect: allowed}
    - *denied
    - *open
    - *sms
    - *guesses
    - *last

  the account page takes a second factor too, and changes each thing:
    - *passkey
    - *signed
    - *accept
    - &account
      method: stepup
      get:
    - *app
    - <<: *code
      expect: {state: Account}
    - post: {addApp: ""}
    - *cancel
    - post: {addApp: ""}
    - *code
    - {device: tablet, post: {addPasskey: ""}}
    - *cancel
    - post: {addPasskey: ""}
    - <<: *signed
      expect: &notice {state: Account, sent: {to: alice@example.com, code: none}}
    - post: {changePassword: ""}
    - *cancel
    - post: {changePassword: ""}
    - <<: *choose
      expect: *notice
    - post: {changeMobile: ""}
    - *cancel
    - post: {changeMobile: ""}
    - post: {mobile: "+447700900009"}
    - &changed
      <<: *confirm
      expect: {user: alice, sent: {to: alice@example.com, code: none}}
    - *account
    - post: {mobile: ""}
      expect: {sent: "+447700900009"}
    - *tan
    - post: {changeEmail: ""}
    - *cancel
    - post: {changeEmail: ""}
    - post: {email: liddell@example.com}
    - *changed
    - verify: {level: payment}
      expect: denied

  an open account page closes after ten minutes, and stands in no payment's way:
    - *passkey
    - *signed
    - *accept
    - *account
    - *app
    - *code
    - {wait: 9m, post: {changePassword: ""}, expect: {state: NewPassword}}
    - {<<: *choose, wait: 2m, expect: {state: Confirm}}
    - *app
    - <<: *code
      expect: {state: Account}
    - *denied
    - *open

  a user who has removed every factor confirms nothing:
    - *bob
    - *tan
    - post: {code: $totp}
    - *accept
    - *account
    - *code
    - post: {confirm: $appId}
    - post: {ok: ""}
    - <<: *account
      expect: {status: AUTH_ERROR, result: {is: none}}

  a passkey confirms a payment:
    - *passkey
    - *signed
    - *accept
    - *denied
    - *open
    - post: {passkey: ""}
    - <<: *signed
      expect: {level: payment}
