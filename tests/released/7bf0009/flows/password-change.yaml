# A password that is temporary, a year old or against the policy must be changed before the login.
domains: {portal: {entry: Password}}
states:
  Password:
    class: password
    properties: {definitions: password-change.users.yaml}
    results: {ok: Done, changeRequired: Change}
  Change:
    class: password-change
    properties: {definitions: password-change.users.yaml}
    results: {ok: Done}
  Done: {class: done}
