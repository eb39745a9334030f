# Two factors to sign in, and two again for this very amount and payee.
# Put in your SMS gateway, PowerAuth server and Push Server.
domains:
  payment-sca: {entry: PaymentSca}
states:
  PaymentSca:
    class: webflow-operation
    properties:
      stepDefinitions: steps.yaml
      operations: authorize_payment_sca
      channel: http
      httpUrl: https://sms.example.com/v1/messages
      httpHeader.Authorization: env://SMS_AUTHORIZATION
      httpParam.to: ${notes:tan.http.receivers}
      httpParam.text: ${notes:tan.http.message}
      powerAuth.url: https://powerauth.example.com/powerauth-java-server
      powerAuth.username: authgraph
      powerAuth.password: env://POWERAUTH_PASSWORD
      powerAuth.push.url: https://push.example.com/powerauth-push-server
    results:
      DONE: {next: PaymentScaDone, authLevel: auth.strong}
      FAILED: PaymentScaFailed
  PaymentScaDone: {class: done}
  PaymentScaFailed: {class: error}
