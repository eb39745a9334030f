flow: shared-hash.yaml
time: 2009-01-22T22:03:00Z # 17:03 in New York
secrets:
  XYZ_PREFIX: pppp
  XYZ_SUFFIX: ssss
  ACME_HAND_OFF_KEY: a key for these scenarios only
scenarios:
  a partner's page logs its user in, once:
    - post: &md5
        formid: webx001h
        client: XYZ
        user: 111223333
        password: e3bf28fe91e71c3620c9324ff044c488
        action: LogIn
      crossOrigin: true
      expect: {user: "XYZ:111223333", level: auth.weak, factors: [assertion]}
    - client: eavesdropper
      post: *md5
      expect: {status: AUTH_ERROR, result: failed}
    - wait: 31d
      post: *md5
      expect: {status: AUTH_ERROR, result: failed}

  a digest of the last minute is still good:
    - wait: 119s
      post: *md5
      expect: AUTH_DONE

  an older one is not:
    - wait: 2m
      post: *md5
      expect: AUTH_ERROR

  neither a link nor plain HTTP logs in:
    - get: *md5
      expect: AUTH_ERROR
    - post: *md5
      https: false
      expect: AUTH_ERROR

  a partner with a key signs a full timestamp:
    - post:
        formid: portal
        client: ACME
        user: alice
        timestamp: 2009-01-22T22:03:00Z
        password: 447b8ed327e882dd98168c916065d581756860760a16adefeb2e97fd7c0f392f
        action: LogIn
      crossOrigin: true
      expect: {user: "ACME:alice"}
