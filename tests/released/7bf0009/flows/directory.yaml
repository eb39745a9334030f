# A password in the LDAP directory is enough to log in, and its groups are the roles. A page that
# asks for `level=auth.strong` adds a code, which goes to the address in the user's entry.
# Put in your servers and DNs, and set LDAP_PASSWORD and SMTP_PASSWORD.
domains:
  staff:
    entries: {authenticate: Directory, stepup: Tan}
states:
  Directory:
    class: ldap
    authLevel: auth.weak
    properties:
      connection1: ldaps://ldap1.example.com
      connection2: ldaps://ldap2.example.com
      bindDN: cn=authgraph,dc=example,dc=com
      bindPassword: env://LDAP_PASSWORD
      userBaseDN: ou=people,dc=example,dc=com
      userFilter: (&(objectClass=inetOrgPerson)(uid=${notes:loginid}))
      delegateMap: mail:email cn:name
      roleBaseDN: ou=groups,dc=example,dc=com
    results: {ok: Done}
  Tan:
    class: tan
    authLevel: auth.strong
    properties:
      recipient: ${sess:email}
      sender: login@example.com
      mail.smtp.host: smtp.example.com
      mail.smtp.port: 587
      mail.smtp.starttls.required: true
      smtpUser: login@example.com
      smtpPass: env://SMTP_PASSWORD
      smtpSubject: tan.smtpSubject
      messageTemplate: tan.text[${sess:mtan.challenge}]
      tanTemplate: 6{0123456789}
      maxRetry: 3
    results: {ok: Done, failed: Failed, sendFailed: Failed}
  Done: {class: done}
  Failed: {class: error}
