# Two factors, then consent: the mobile token, or a password with a code by SMS.
# Put in your SMS gateway, PowerAuth server and Push Server.
domains:
  login-sca: {entry: LoginSca}
states:
  LoginSca:
    class: webflow-operation
    properties:
      stepDefinitions: steps.yaml
      operations: login_sca
      defaultOperation: login_sca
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
      DONE: {next: LoginScaDone, authLevel: auth.strong}
      FAILED: LoginScaFailed
  LoginScaDone: {class: done}
  LoginScaFailed: {class: error}
