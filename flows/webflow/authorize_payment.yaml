# A password, then the payment is approved with the mobile token or a code by SMS.
# Put in your SMS gateway, PowerAuth server and Push Server.
domains:
  payment: {entry: Payment}
states:
  Payment:
    class: webflow-operation
    properties:
      stepDefinitions: steps.yaml
      operations: authorize_payment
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
      DONE: {next: PaymentDone, authLevel: auth.strong}
      FAILED: PaymentFailed
  PaymentDone: {class: done}
  PaymentFailed: {class: error}
