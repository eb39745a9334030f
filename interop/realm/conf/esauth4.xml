<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE esauth-server SYSTEM "/opt/nevisauth/dtd/esauth4.dtd">
<!-- A realm in the shapes that nevisAdmin generates. None of its hosts, keys or programs exists. -->
<esauth-server instance="members-auth">
    <!-- source: pattern://a1 -->
    <SessionCoordinator mode="default">
        <SessionCache name="SessionCache" size="50000" initialInactivityTimeout="600" inactivityTimeout="7200" maxLifetime="36000" failSafe="true">
            <!-- source: pattern://a2 -->
            <property name="syncProvider" value="jdbc"/>
            <property name="syncTarget" value="jdbc:mariadb://sessions.example:3306/nss?useSSL=true"/>
            <property name="syncUser" value="pipe:///var/opt/nevisauth/members/conf/credentials/dbUser"/>
            <property name="syncPassword" value="pipe:///var/opt/nevisauth/members/conf/credentials/dbPassword"/>
            <property name="syncPullInitial" value="true"/>
        </SessionCache>
        <TokenAssembler name="DefaultTokenAssembler">
            <Selector default="true"/>
            <TokenSpec ttl="28800">
                <field src="session" key="ch.nevis.session.sessid" as="sessid"/>
                <field src="session" key="ch.nevis.session.userid" as="userid"/>
                <field src="session" key="ch.nevis.session.authlevel" as="authLevel"/>
            </TokenSpec>
            <Signer key="DefaultSigner"/>
        </TokenAssembler>
        <TokenAssembler name="Token_Ledger">
            <Selector default="false"/>
            <TokenSpec version="CSSO-1.0" ttl="1800" useGmt="true" algorithm="SHA256withRSA">
                <field src="session" key="ch.nevis.session.sessid" as="sessid"/>
                <field src="request" key="UserId" as="userid"/>
                <field src="request" key="LoginId" as="loginId"/>
                <field src="request" key="ActualRoles" as="roles"/>
                <field src="session" key="ch.adnovum.nevisidm.clientId" as="clientId"/>
                <field src="session" key="ch.nevis.idm.User.email" as="email"/>
                <field src="session" key="member.desk" as="desk"/>
                <field src="const" key="ledger" as="application"/>
            </TokenSpec>
            <Signer key="DefaultSigner"/>
        </TokenAssembler>
        <KeyStore name="DefaultKeyStore">
            <KeyObject name="DefaultSigner" certificate="/var/opt/keys/own/members/cert.pem" privateKey="/var/opt/keys/own/members/keystore.jks" passPhrase="pipe:///var/opt/keys/own/members/keypass"/>
            <KeyObject name="DefaultSignerTrust" certificate="/var/opt/keys/trust/members/truststore.jks" passPhrase="neviscred://trust"/>
        </KeyStore>
    </SessionCoordinator>
    <LocalOutOfContextDataStore reaperPeriod="60"/>
    <AuthEngine useLiteralDictionary="true" literalDictionaryLanguages="en,de" inputLanguageCookie="LANG" compatLevel="none" addAutheLevelToSecRoles="true" classPath="/opt/nevisidmcl/nevisauth/lib" propagateSession="false">
        <!-- source: pattern://b1 -->
        <Domain name="Members" default="false" inactiveInterval="3600" reauthInterval="0" resetAuthenticationCondition="${inargs:cancel}">
            <Entry method="authenticate" state="Members_nevisIDM_Password_Login_For_Members"/>
            <Entry method="stepup" state="Members_Selector"/>
        </Domain>
        <AuthState name="Members_nevisIDM_Password_Login_For_Members" class="ch.nevis.idm.authstate.IdmPasswordVerifyState" final="false">
            <!-- source: pattern://b2 -->
            <ResultCond name="clientNotFound" next="Members_nevisIDM_Password_Login_For_Members"/>
            <ResultCond name="disabled" next="Members_nevisIDM_Password_Login_For_Members"/>
            <ResultCond name="failed" next="Members_nevisIDM_Password_Login_For_Members"/>
            <ResultCond name="lockWarn" next="Members_nevisIDM_Password_Login_For_Members"/>
            <ResultCond name="locked" next="Members_nevisIDM_Password_Login_For_Members"/>
            <ResultCond name="nowLocked" next="Members_nevisIDM_Password_Login_For_Members"/>
            <ResultCond name="ok" next="Members_nevisIDM_Password_Login_For_Members-IdmPostProcessing" authLevel="1"/>
            <ResultCond name="pwChange" next="Members_nevisIDM_Password_Login_For_Members-IdmPasswordChange"/>
            <ResultCond name="tmpLocked" next="Members_nevisIDM_Password_Login_For_Members"/>
            <Response value="AUTH_CONTINUE">
                <Gui name="AuthUidPwDialog" label="title.login">
                    <GuiElem name="lasterror" type="error" label="${notes:lasterrorinfo}" value="${notes:lasterror}"/>
                    <GuiElem name="info" type="info" label="info.login"/>
                    <GuiElem name="isiwebuserid" type="text" label="prompt.userid" value="${notes.loginid}"/>
                    <GuiElem name="isiwebpasswd" type="pw-text" label="prompt.password"/>
                    <GuiElem name="submit" type="button" label="button.submit"/>
                </Gui>
            </Response>
            <propertyRef name="nevisIDM_Connector"/>
            <property name="user.loginType" value="AUTO"/>
            <property name="credential.type" value="PASSWORD"/>
            <property name="client.name" value="Default"/>
            <property name="detaillevel.default" value="EXCLUDE"/>
        </AuthState>
        <AuthState name="Members_nevisIDM_Password_Login_For_Members-IdmPostProcessing" class="ch.nevis.idm.authstate.IdmGetPropertiesState" final="false">
            <ResultCond name="SOAP:showGui" next="Members_Desk"/>
            <ResultCond name="default" next="Members_Desk"/>
            <ResultCond name="ok" next="Members_Desk"/>
            <ResultCond name="showGui" next="Members_nevisIDM_Password_Login_For_Members-IdmPostProcessing"/>
            <Response value="AUTH_CONTINUE">
                <Gui name="AuthProfileSelectionDialog">
                    <GuiElem name="lasterror" type="error" label="${notes:lasterrorinfo}" value="${notes:lasterror}"/>
                </Gui>
            </Response>
            <propertyRef name="nevisIDM_Connector"/>
            <property name="user.attributes" value="loginId,extId,firstName,email,mobile"/>
            <property name="chooseDefaultProfile" value="true"/>
        </AuthState>
        <AuthState name="Members_nevisIDM_Password_Login_For_Members-IdmPasswordChange" class="ch.nevis.idm.authstate.IdmChangePasswordState" final="false">
            <ResultCond name="default" next="Members_nevisIDM_Password_Login_For_Members-IdmPasswordChange"/>
            <ResultCond name="failed" next="Members_nevisIDM_Password_Login_For_Members-IdmPasswordChange"/>
            <ResultCond name="ok" next="Members_nevisIDM_Password_Login_For_Members-IdmPostProcessing" authLevel="1"/>
            <ResultCond name="policyFailure" next="Members_nevisIDM_Password_Login_For_Members-IdmPasswordChange"/>
            <Response value="AUTH_CONTINUE">
                <Gui name="AuthUidPwDialog" label="title.pwchange">
                    <GuiElem name="lasterror" type="error" label="${notes:lasterrorinfo}" value="${notes:lasterror}"/>
                    <GuiElem name="policyFailure.minLength" type="error" label="${notes.policyFailure.regex.minLength}"/>
                    <GuiElem name="policyFailure.history" type="error" label="${notes.policyFailure.history.History}"/>
                    <GuiElem name="policyInfo.title" type="info" label="#{!notes.containsKey('lasterror') || notes.lasterror == '6' ? 'info.rules' : ''}"/>
                    <GuiElem name="policyInfo.minLength" type="info" label="#{notes['policyInfo.regex.minLength'].contains('[0]') ? '' : notes['policyInfo.regex.minLength']}"/>
                    <GuiElem name="policyInfo.upper" type="info" label="#{notes['policyInfo.regex.upper'].contains('[0]') ? '' : notes['policyInfo.regex.upper']}"/>
                    <GuiElem name="isiwebpasswd" type="pw-text" label="prompt.oldpassword"/>
                    <GuiElem name="isiwebnewpw1" type="pw-text" label="prompt.newpassword"/>
                    <GuiElem name="isiwebnewpw2" type="pw-text" label="prompt.newpassword.confirm"/>
                    <GuiElem name="submit" type="submit" label="button.submit"/>
                    <GuiElem name="cancel" type="submit" label="button.cancel" value="cancel"/>
                </Gui>
            </Response>
            <propertyRef name="nevisIDM_Connector"/>
            <property name="legacyLitDictMode" value="false"/>
        </AuthState>
        <AuthState name="nevisIDM_Connector" class="ch.nevis.esauth.auth.states.standard.AuthGeneric" final="false">
            <property name="login.service.connection.0" value="https://idm.example:8989/nevisidm/services/v1/LoginService"/>
            <property name="admin.service.connection.0" value="https://idm.example:8989/nevisidm/services/v1/AdminService"/>
        </AuthState>
        <AuthState name="Members_Desk" class="ch.nevis.esauth.auth.states.scripting.ScriptState" final="false">
            <ResultCond name="ok" next="Members_Prepare_Done"/>
            <Response value="AUTH_ERROR">
                <Arg name="ch.nevis.isiweb4.response.status" value="403"/>
            </Response>
            <property name="script" value="file:///var/opt/nevisauth/members/conf/desk.gy"/>
            <property name="parameter.desks" value="example.com=Zurich, example.org=Geneva"/>
        </AuthState>
        <AuthState name="Members_Prepare_Done" class="ch.nevis.esauth.auth.states.scripting.ScriptState" final="false">
            <ResultCond name="default" next="Members_Auth_Done"/>
            <Response value="AUTH_DONE">
                <Gui name="ContinueResponse"/>
            </Response>
            <property name="script" value="file:///var/opt/nevisauth/members/conf/carry_tokens.groovy"/>
        </AuthState>
        <AuthState name="Members_Auth_Done" class="ch.nevis.esauth.auth.states.standard.AuthDone" final="false">
            <Response value="AUTH_DONE">
                <Gui name="ContinueResponse"/>
            </Response>
        </AuthState>
        <AuthState name="Members_Selector" class="ch.nevis.esauth.auth.states.standard.ConditionalDispatcherState" final="false">
            <ResultCond name="Ledger" next="Members_Ledger_Token"/>
            <ResultCond name="nomatch" next="Members_Prepare_Done"/>
            <Response value="AUTH_ERROR">
                <Arg name="ch.nevis.isiweb4.response.status" value="403"/>
            </Response>
            <property name="condition:Ledger" value="${request:requiredRoles:^token.Ledger$:true}"/>
        </AuthState>
        <AuthState name="Members_Ledger_Token" class="ch.nevis.esauth.auth.states.sectoken.TokenAssemblerState" final="false">
            <ResultCond name="default" next="Members_Prepare_Done" authLevel="token.Ledger"/>
            <Response value="AUTH_ERROR">
                <Arg name="ch.nevis.isiweb4.response.status" value="403"/>
            </Response>
            <property name="assembler" value="Token_Ledger"/>
            <property name="key" value="token.Ledger"/>
            <property name="generateNow" value="true"/>
        </AuthState>
    </AuthEngine>
    <RESTService name="ManagementService" class="ch.nevis.esauth.rest.service.session.ManagementService"/>
</esauth-server>
