domains: {portal: {entry: Password}}
states:
  Password: {class: password, results: {ok: Letter}}
  Letter:
    class: letter-code
    properties: {codes: codes.properties}
    results: {ok: Done, locked: Failed}
  Done: {class: done}
  Failed: {class: error}
