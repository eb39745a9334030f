<?xml version="1.0" encoding="UTF-8"?>
<!-- A password, then a code by mail. Put in your mail server and sender, and set SMTP_PASSWORD. -->
<AuthEngine>
  <Domain name="portal">
    <Entry method="authenticate" state="Password"/>
  </Domain>

  <AuthState name="Password" class="password" authLevel="auth.weak">
    <ResultCond name="ok" next="Tan"/>
  </AuthState>

  <AuthState name="Tan" class="ch.nevis.esauth.auth.states.tan.TANState" authLevel="auth.strong">
    <ResultCond name="ok" next="Done"/>
    <ResultCond name="failed" next="Failed"/>
    <ResultCond name="sendFailed" next="Failed"/>
    <property name="recipient" value="${sess:email}"/>
    <property name="sender" value="login@example.com"/>
    <property name="mail.smtp.host" value="smtp.example.com"/>
    <property name="mail.smtp.port" value="587"/>
    <property name="mail.smtp.starttls.required" value="true"/>
    <property name="smtpUser" value="login@example.com"/>
    <property name="smtpPass" value="env://SMTP_PASSWORD"/>
    <property name="smtpSubject" value="tan.smtpSubject"/>
    <property name="messageTemplate" value="tan.text[${sess:mtan.challenge}]"/>
    <property name="tanTemplate" value="6{0123456789}"/>
    <property name="maxRetry" value="3"/>
  </AuthState>

  <AuthState name="Done" class="ch.nevis.esauth.auth.states.standard.AuthDone"/>
  <AuthState name="Failed" class="ch.nevis.esauth.auth.states.standard.AuthError"/>
</AuthEngine>
