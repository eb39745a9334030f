flow: as2.yaml
files: {acme.crt: as2-samples/acme.crt} # its key signed the sample, and was thrown away
secrets: {SHOP_PASSWORD: open sesame}
scenarios:
  a signed message is acknowledged with its MIC, and delivered once:
    - bodyFile: as2-samples/signed.mime
      headers: &signed
        AS2-From: ACME
        AS2-To: EXAMPLE
        Message-ID: <1@acme>
        Disposition-Notification-To: edi@acme.example
        Content-Type: multipart/signed; boundary=sample
      expect:
        user: acme
        answer: {status: 200, body: {contains: "VK31d4rKuIm/4PaxiHtHUiOygNNtpYK4nORjiZvXeHI=, sha256"}}
    - bodyFile: as2-samples/signed.mime
      headers: *signed
      expect:
        answer: {status: 200, body: {contains: duplicate-document}}

  a name without a signature is a stranger:
    - body: anvil,2
      headers: {AS2-From: ACME, AS2-To: EXAMPLE, Message-ID: <2@acme>}
      expect: {status: AUTH_ERROR, answer: 401}

  a partner that cannot sign sends its password:
    - body: anvil,2
      headers: &password
        Authorization: Basic c2hvcDpvcGVuIHNlc2FtZQ== # shop:open sesame
        AS2-From: SHOP
        AS2-To: EXAMPLE
        Message-ID: <1@shop>
      expect: {user: corner-shop, answer: 200}

  a password does not speak for another partner:
    - body: anvil,2
      headers:
        Authorization: Basic c2hvcDpvcGVuIHNlc2FtZQ==
        AS2-From: ACME
        AS2-To: EXAMPLE
        Message-ID: <2@shop>
      expect: {status: AUTH_ERROR, answer: 403}

  a failed delivery is no success:
    - states: {Deliver: failed}
      body: anvil,2
      headers: *password
      expect: AUTH_ERROR
