# Partners' pages send their users over, already logged in. See docs/shared-hash.md.
# Put in your partners, and set their secrets. `authgraph shared-hash` prints a form to try.
domains:
  partners:
    entry: HandOff
states:
  HandOff:
    class: shared-hash
    authLevel: auth.weak
    allow: [md5-hand-off] # until XYZ has moved to a key
    properties:
      requireHttps: true
      client.ACME.formid: portal
      client.ACME.key: env://ACME_HAND_OFF_KEY
      client.XYZ.formid: webx001h
      client.XYZ.prefix: env://XYZ_PREFIX
      client.XYZ.suffix: env://XYZ_SUFFIX
    results: {ok: Done, failed: Failed}
  Done: {class: done}
  Failed: {class: error}
