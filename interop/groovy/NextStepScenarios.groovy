// Drives the management API with Wultra's client. The arguments are the URL of a server with users, that
// of one with operations, and the token. It prints JSON: how each scenario has ended, and the routes called.

import com.fasterxml.jackson.databind.DeserializationFeature
import com.fasterxml.jackson.databind.SerializationFeature
import com.wultra.core.rest.client.base.RestClientConfiguration
import groovy.json.JsonOutput
import io.getlime.core.rest.model.base.request.ObjectRequest
import io.getlime.security.powerauth.lib.nextstep.client.NextStepClient
import io.getlime.security.powerauth.lib.nextstep.client.NextStepClientException
import io.getlime.security.powerauth.lib.nextstep.model.entity.*
import io.getlime.security.powerauth.lib.nextstep.model.entity.enumeration.*
import io.getlime.security.powerauth.lib.nextstep.model.enumeration.*
import io.getlime.security.powerauth.lib.nextstep.model.request.*
import io.getlime.security.powerauth.lib.nextstep.model.response.GetUserDetailResponse
import org.springframework.http.HttpHeaders
import org.springframework.web.reactive.function.client.ExchangeFilterFunction

final RIGHT = 'correct horse'
final PAYMENT = 'A1*A100CZK*Q238400856/0300'
final LATER = new Date(4_089_099_388_000)

def report = System.out
System.out = System.err
def called = Collections.synchronizedSet(new TreeSet())
def outcomes = [:]

def connect = { String url, Map settings = [:] ->
    def headers = new HttpHeaders()
    headers.setBearerAuth(args[2])
    ExchangeFilterFunction record = { request, next ->
        next.exchange(request).doOnNext { response ->
            if (response.statusCode().value() == 200) called << "${request.method()} ${request.url().path}".toString()
        }
    }
    def configuration = new RestClientConfiguration([baseUrl: url, defaultHttpHeaders: headers, filter: record] + settings)
    new NextStepClient(configuration)
}
def api = connect(args[0])
def bank = connect(args[1])

def scenario = { String name, Closure steps ->
    try {
        steps(name)
        outcomes[name] = 'passed'
    } catch (Throwable failure) {
        def line = failure.stackTrace.find { it.fileName?.endsWith('.groovy') }?.lineNumber
        outcomes[name] = "line $line: $failure ${failure.cause?.hasProperty('response') ? failure.cause.response : ''}"
    }
}

def refusal = { Closure call ->
    try {
        call()
    } catch (NextStepClientException refused) {
        return refused.error
    }
    throw new AssertionError('the call was not refused')
}

def addUser = { String id ->
    def request = new CreateUserRequest(userId: id)
    request.credentials << new CreateUserRequest.NewCredential(
        credentialName: 'password', credentialType: 'PERMANENT', username: id, credentialValue: RIGHT)
    api.createUser(request).responseObject
}
def check = { String id, String password = RIGHT, String credential = 'password' ->
    api.authenticateWithCredential(credential, id, password).responseObject
}
def isRight = { Object... given -> check(*given).authenticationResult == AuthenticationResult.SUCCEEDED }
def isInHistory = { String id, String password ->
    def answer = api.validateCredential(id, 'password', null, password, CredentialValidationMode.VALIDATE_CREDENTIAL)
    answer.responseObject.validationErrors == [CredentialValidationFailure.CREDENTIAL_HISTORY_CHECK_FAILED]
}

scenario('definitions') {
    // As it comes, the client cannot write this request, which has no members.
    def jackson = new RestClientConfiguration.JacksonConfiguration()
    jackson.serialization[SerializationFeature.FAIL_ON_EMPTY_BEANS] = false
    jackson.deserialization[DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES] = false
    def lenient = connect(args[0], [jacksonConfiguration: jackson])
    for (list in [api.getOrganizationList(), lenient.getOrganizationListPost()]) {
        assert list.responseObject.organizations*.organizationId == ['RETAIL']
    }
    for (list in [api.getApplicationList(false), api.getApplicationListPost(true)]) {
        assert list.responseObject.applications*.applicationName == ['banking']
        assert list.responseObject.applications*.applicationStatus == [ApplicationStatus.ACTIVE]
    }
}

scenario('new-user') { id ->
    def request = new CreateUserRequest(userId: id)
    request.extras.segment = [1]
    request.roles << 'staff'
    request.contacts << new CreateUserRequest.NewContact(contactName: 'home', contactType: 'PHONE', contactValue: '+420123')
    def credential = new CreateUserRequest.NewCredential(
        credentialName: 'password', credentialType: 'PERMANENT', username: 'nina', timestampExpires: LATER)
    credential.credentialHistory << new CreateUserRequest.CredentialHistory(username: 'nina', credentialValue: 'older horse')
    request.credentials << credential
    def secret = api.createUser(request).responseObject.credentials[0]
    assert secret.timestampExpires == LATER && isRight(id, secret.credentialValue)
    assert isInHistory(id, 'older horse') && !isRight(id, 'older horse')
    for (user in [api.getUserDetail(id, false), api.getUserDetailPost(id, false)]*.responseObject) {
        assert [user.extras, user.roles, user.contacts*.contactValue] == [[segment: [1]], ['staff'], ['+420123']]
    }
    assert api.lookupUser('nina', 'password').responseObject.user.userId == id
}

scenario('user-status') { id ->
    addUser(id)
    assert api.blockUser(id).responseObject.userIdentityStatus == UserIdentityStatus.BLOCKED && !isRight(id)
    assert api.unblockUser(id).responseObject.userIdentityStatus == UserIdentityStatus.ACTIVE && isRight(id)
    assert api.deleteUser(id).responseObject.userIdentityStatus == UserIdentityStatus.REMOVED
    assert refusal { api.getUserDetail(id, false) }.code == 'USER_IDENTITY_NOT_FOUND'
    assert api.getUserDetailPost(id, true).responseObject.userIdentityStatus == UserIdentityStatus.REMOVED
}

scenario('user-update') { id ->
    addUser(id)
    def credential = { Map members -> new UpdateUserRequest.UpdatedCredential([credentialType: 'PERMANENT'] + members) }
    api.updateUser(new UpdateUserRequest(userId: id, userIdentityStatus: 'ACTIVE', roles: ['staff']))
    assert isRight(id)

    def weak = new UpdateUserRequest(
        userId: id, roles: [], credentials: [credential(credentialName: 'password', credentialValue: 'short')])
    assert refusal { api.updateUser(weak) }.validationFailures == [CredentialValidationFailure.CREDENTIAL_TOO_SHORT]
    assert api.getUserDetail(id, false).responseObject.roles == ['staff'] && isRight(id)

    def both = [credential(credentialName: 'password', username: 'una', credentialValue: 'second horse'),
                credential(credentialName: 'pin', timestampExpires: LATER)]
    def secrets = api.updateUserPost(new UpdateUserRequest(userId: id, credentials: both)).responseObject.credentials
    assert secrets*.username == ['una', 'una'] && secrets*.timestampExpires == [null, LATER]
    assert secrets[0].credentialValue == null && isRight(id, secrets[1].credentialValue, 'pin')
    assert isRight(id, 'second horse') && isInHistory(id, RIGHT)
    // The request's class has this member, but no public method of the client sets it.
    def narrowed = { String name ->
        def request = new ObjectRequest(new GetUserDetailRequest(userId: id, credentialName: name))
        api.postObjectImpl('/user/detail', request, GetUserDetailResponse).responseObject
    }
    assert narrowed('pin').credentials*.credentialName == ['pin']
    assert refusal { narrowed('tan') }.code == 'CREDENTIAL_DEFINITION_NOT_FOUND'

    api.updateUser(new UpdateUserRequest(userId: id, credentials: [credential(credentialName: 'pin')]))
    assert refusal { check(id, 'second horse') }.code == 'CREDENTIAL_NOT_FOUND'
    def removal = new UpdateUserRequest(userId: id, userIdentityStatus: 'REMOVED', credentials: both)
    assert api.updateUser(removal).responseObject.credentials == []
}

scenario('contacts') { id ->
    addUser(id)
    def which = [userId: id, contactName: 'home', contactType: 'PHONE']
    def added = api.createUserContact(new CreateUserContactRequest(which + [contactValue: '+420 123', primary: true]))
    assert added.responseObject.with { [contactName, contactValue, primary] } == ['home', '+420123', true]
    def change = { String number -> new UpdateUserContactRequest(which + [contactValue: number]) }
    assert api.updateUserContact(change('456')).responseObject.contactValue == '456'
    assert !api.updateUserContactPost(change('789')).responseObject.primary
    for (list in [api.getUserContactList(id), api.getUserContactListPost(id)]) {
        assert list.responseObject.contacts*.contactValue == ['789']
    }
    assert api.deleteUserContact(id, 'home', ContactType.PHONE).responseObject.contactName == 'home'
    assert api.getUserContactList(id).responseObject.contacts == []
}

scenario('aliases') { id ->
    addUser(id)
    def crm = [userId: id, aliasName: 'crm']
    def request = new CreateUserAliasRequest(crm + [aliasValue: 'a'])
    request.extras.branch = 7
    assert api.createUserAlias(request).responseObject.with { [aliasValue, extras] } == ['a', [branch: 7]]
    assert api.updateUserAlias(new UpdateUserAliasRequest(crm + [aliasValue: 'b'])).responseObject.extras == [branch: 7]
    api.updateUserAliasPost(new UpdateUserAliasRequest(crm + [aliasValue: 'c', extras: [desk: 1], userAliasStatus: 'ACTIVE']))
    for (list in [api.getUserAliasList(id, false), api.getUserAliasListPost(id, true)]) {
        def listed = list.responseObject.aliases.collect { [it.aliasValue, it.extras, it.userAliasStatus] }
        assert listed == [['c', [desk: 1], UserAliasStatus.ACTIVE]]
    }
    assert api.deleteUserAlias(id, 'crm').responseObject.userAliasStatus == UserAliasStatus.REMOVED
    assert api.createUserAlias(new CreateUserAliasRequest(crm + [aliasValue: 'd'])).responseObject.extras == [:]
    api.updateUserAlias(new UpdateUserAliasRequest(crm + [aliasValue: 'd', userAliasStatus: 'REMOVED']))
    assert api.getUserAliasList(id, false).responseObject.aliases == []
}

scenario('roles') { id ->
    addUser(id)
    assert api.addUserRole(id, 'audit').responseObject.with { [roleName, userRoleStatus] } == ['audit', UserRoleStatus.ACTIVE]
    assert api.getUserDetail(id, false).responseObject.roles == ['audit']
    assert api.removeUserRole(id, 'audit').responseObject.userRoleStatus == UserRoleStatus.REMOVED
}

scenario('methods') { id ->
    addUser(id)
    def token = AuthMethod.POWERAUTH_TOKEN
    assert api.enableAuthMethodForUser(id, token, [activationId: '7']).responseObject.authMethods*.authMethod == [token]
    assert api.getAuthMethodsForUser(id).responseObject.userAuthMethods*.config == [[activationId: '7']]
    assert api.disableAuthMethodForUser(id, token, null).responseObject.authMethods == []
    assert api.getAuthMethodsForUserPost(id).responseObject.userAuthMethods == []
}

scenario('credential-history') { id ->
    addUser(id)
    def earlier = ['first horse', 'second horse', 'third horse'].collect {
        new CreateCredentialRequest.CredentialHistory(username: id, credentialValue: it)
    }
    api.createCredential(new CreateCredentialRequest(
        userId: id, credentialName: 'password', credentialType: 'PERMANENT', credentialValue: 'fourth horse',
        timestampExpires: LATER, credentialHistory: earlier))
    // The policy remembers three, and the list starts with the oldest.
    assert ['first', 'second', 'third', 'fourth'].collect { isInHistory(id, "$it horse") } == [false, true, true, true]
    for (list in [api.getUserCredentialList(id, false), api.getUserCredentialListPost(id, true)]) {
        assert list.responseObject.credentials*.timestampExpires == [LATER]
    }
}

scenario('credential-status') { id ->
    addUser(id)
    def setStatus = { String status, String password = null ->
        def answer = api.updateCredential(id, 'password', null, null, password, status as CredentialStatus)
        assert answer.responseObject.credentialStatus.name() == status
    }
    def standing = { String password = RIGHT -> check(id, password).with { "$credentialStatus $authenticationResult" } }
    def liftTemporaryBlocks = { api.resetAllCounters(new ResetCountersRequest(resetMode: 'RESET_BLOCKED_TEMPORARY')) }
    setStatus('BLOCKED_PERMANENT')
    liftTemporaryBlocks()
    assert standing() == 'BLOCKED_PERMANENT FAILED'
    setStatus('BLOCKED_TEMPORARY')
    assert standing() == 'BLOCKED_TEMPORARY FAILED'
    assert liftTemporaryBlocks().responseObject.resetCounterCount == 1 && standing() == 'ACTIVE SUCCEEDED'
    setStatus('BLOCKED_PERMANENT', 'second horse')
    assert standing('second horse') == 'BLOCKED_PERMANENT FAILED'
    setStatus('ACTIVE')
    assert standing('second horse') == 'ACTIVE SUCCEEDED'
    setStatus('REMOVED')
    assert refusal { check(id) }.code == 'CREDENTIAL_NOT_FOUND'
}

scenario('credential-life') { id ->
    addUser(id)
    def temporary = api.resetCredential(id, 'password', CredentialType.TEMPORARY).responseObject.credentialValue
    assert check(id, temporary).credentialChangeRequired
    api.updateCredentialPost(id, 'password', CredentialType.PERMANENT, null, 'second horse', null)
    assert !check(id, 'second horse').credentialChangeRequired
    assert api.blockCredential(id, 'password').responseObject.credentialStatus == CredentialStatus.BLOCKED_PERMANENT
    assert check(id, 'second horse').timestampBlocked != null
    assert api.unblockCredential(id, 'password').responseObject.credentialStatus == CredentialStatus.ACTIVE
    assert api.deleteCredential(id, 'password').responseObject.credentialStatus == CredentialStatus.REMOVED
}

scenario('codes') {
    // The one user whom the Data Adapter knows.
    def id = addUser('4711').userId
    def make = { api.createOtp(id, 'sms', 'password', PAYMENT).responseObject }
    def code = make()
    assert api.authenticateWithOtp(code.otpId, 'wrong').responseObject.authenticationResult == AuthenticationResult.FAILED
    assert api.authenticateWithOtp(code.otpId, code.otpValue).responseObject.otpStatus == OtpStatus.USED
    for (detail in [api.getOtpDetail(code.otpId, null), api.getOtpDetailPost(code.otpId, null)]) {
        assert detail.responseObject.otpDetail.otpStatus == OtpStatus.USED
    }
    code = make()
    def both = api.authenticateCombined(id, RIGHT, code.otpId, code.otpValue).responseObject
    assert both.authenticationResult == AuthenticationResult.SUCCEEDED
    assert api.deleteOtp(make().otpId, null).responseObject.otpStatus == OtpStatus.REMOVED
    assert api.createAndSendOtp(id, 'sms', 'password', PAYMENT, 'payment', 'cs').responseObject.delivered
}

scenario('malformed-request') {
    def error = refusal { api.blockUser(null) }
    assert error?.code == 'REQUEST_VALIDATION_FAILED' && error.message == 'requestObject.userId: it is required'
    assert refusal { bank.createOperation('authorize_payment', 'x' * 257, []) }?.code == 'REQUEST_VALIDATION_FAILED'
}

scenario('operation') {
    def form = new OperationFormData()
    form.addTitle('operation.title')
    form.addGreeting('operation.greeting')
    form.addSummary('operation.summary')
    form.addAmount('operation.amount', 100G as BigDecimal, 'operation.currency', 'CZK')
    form.addKeyValue('operation.account', '238400856/0300')
    form.addNote('operation.note', 'Rent')
    def context = new ApplicationContext(id: 'shop', name: 'Shop')
    def created = bank.createOperation('authorize_payment', PAYMENT, form, [], context).responseObject
    assert created.steps*.authMethod == [AuthMethod.USERNAME_PASSWORD_AUTH]
    def id = created.operationId
    def step = { String method ->
        new UpdateOperationRequest(operationId: id, userId: 'alice', authMethod: method, authStepResult: 'CONFIRMED')
    }
    bank.updateOperationUser(id, 'alice', null, UserAccountStatus.ACTIVE)
    bank.updateOperationUserPost(id, 'alice', null, UserAccountStatus.ACTIVE)
    def offered = bank.updateOperation(step('USERNAME_PASSWORD_AUTH')).responseObject.steps*.authMethod
    assert offered == [AuthMethod.POWERAUTH_TOKEN, AuthMethod.SMS_KEY]
    bank.updateChosenAuthMethod(id, AuthMethod.POWERAUTH_TOKEN)
    bank.updateMobileToken(id, true)
    bank.updateMobileTokenPost(id, false)
    bank.updateChosenAuthMethodPost(id, AuthMethod.SMS_KEY)
    form.addUserInput('one', '1')
    bank.updateOperationFormData(id, form)
    form.addUserInput('two', '2')
    bank.updateOperationFormDataPost(id, form)
    for (detail in [bank.getOperationDetail(id), bank.getOperationDetailPost(id)]*.responseObject) {
        assert detail.chosenAuthMethod == AuthMethod.SMS_KEY && detail.applicationContext.name == 'Shop' && !detail.expired
        assert detail.formData.amount.amount == 100 && detail.formData.userInput == [one: '1', two: '2']
    }
    for (pending in [bank.getPendingOperations('alice'), bank.getPendingOperationsPost('alice', false)]) {
        assert pending.responseObject*.operationId == [id]
    }
    def last = step('SMS_KEY')
    last.authInstruments << AuthInstrument.OTP_KEY
    last.authenticationContext = new PAAuthenticationContext(signatureType: 'possession_knowledge')
    assert bank.updateOperationPost(last).responseObject.result == AuthResult.DONE
    assert bank.getOperationDetail(id).responseObject.history*.authResult.last() == AuthResult.DONE
}

report.println(JsonOutput.toJson([outcomes: outcomes, called: called]))
// The client's threads would keep Java running.
System.exit(0)
