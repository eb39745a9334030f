// Has Wultra's own classes read what was said to its servers, and by them. It takes a JSON list of exchanges, each with
// a path, a request and a response. For each it writes the faults, and the responseObject as Java would send it.

import com.fasterxml.jackson.databind.DeserializationFeature
import com.fasterxml.jackson.databind.ObjectMapper
import com.fasterxml.jackson.datatype.jsr310.JavaTimeModule
import io.getlime.core.rest.model.base.request.ObjectRequest
import io.getlime.core.rest.model.base.response.ObjectResponse
import jakarta.validation.Validation

def adapter = 'io.getlime.security.powerauth.lib.dataadapter.model'
def server = 'com.wultra.security.powerauth.client.model'
def push = 'io.getlime.push.model'

// By the end of a path: the package, the request's class and the response's.
def calls = [
    '/api/auth/user/lookup': [adapter, 'UserLookupRequest', 'response.UserDetailResponse'],
    '/api/auth/user/authenticate': [adapter, 'UserAuthenticationRequest'],
    '/api/auth/user/info': [adapter, 'UserDetailRequest'],
    '/api/auth/method/init': [adapter, 'InitAuthMethodRequest'],
    '/api/auth/sms/create': [adapter, 'CreateSmsAuthorizationRequest'],
    '/api/auth/sms/send': [adapter, 'SendAuthorizationSmsRequest'],
    '/api/auth/sms/verify': [adapter, 'VerifySmsAuthorizationRequest'],
    '/api/auth/sms/password/verify': [adapter, 'VerifySmsAndPasswordRequest'],
    '/api/auth/consent/init': [adapter, 'InitConsentFormRequest'],
    '/api/auth/consent/create': [adapter, 'CreateConsentFormRequest'],
    '/api/auth/consent/validate': [adapter, 'ValidateConsentFormRequest'],
    '/api/auth/consent/save': [adapter, 'SaveConsentFormRequest'],
    '/api/operation/create': [adapter, 'CreateImplicitLoginOperationRequest'],
    '/api/operation/mapping': [adapter, 'GetPAOperationMappingRequest'],
    '/api/operation/change': [adapter, 'OperationChangeNotificationRequest', ''],
    '/api/operation/formdata/decorate': [adapter, 'DecorateOperationFormDataRequest'],
    '/api/operation/formdata/change': [adapter, 'FormDataChangeNotificationRequest', ''],
    '/api/afs/action/execute': [adapter, 'AfsRequest'],
    '/rest/v3/activation/status': [server, 'GetActivationStatusRequest'],
    '/rest/v3/operation/create': [server, 'OperationCreateRequest', 'response.OperationDetailResponse'],
    '/rest/v3/operation/detail': [server, 'OperationDetailRequest'],
    '/rest/v3/operation/cancel': [server, 'OperationCancelRequest', 'response.OperationDetailResponse'],
    '/rest/v3/signature/offline/personalized/create': [server, 'CreatePersonalizedOfflineSignaturePayloadRequest'],
    '/rest/v3/signature/offline/verify': [server, 'VerifyOfflineSignatureRequest'],
    '/push/message/send': [push, 'SendPushMessageRequest', 'entity.PushMessageSendResult'],
]

// Stricter than the servers, which pass over an unknown member and read null as false.
def mapper = new ObjectMapper().registerModule(new JavaTimeModule())
mapper.enable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES, DeserializationFeature.FAIL_ON_NULL_FOR_PRIMITIVES)
def constraints = Validation.buildDefaultValidatorFactory().validator

def verdicts = mapper.readValue(System.in, List).collect { exchange ->
    def (home, requestName, responseName) = calls.find { exchange.path.endsWith(it.key) }.value
    def faults = []
    def read = { String text, Class envelope, Class content ->
        try {
            def message = mapper.readValue(text, mapper.typeFactory.constructParametricType(envelope, content))
            def object = envelope == ObjectRequest ? message.requestObject : message.responseObject
            faults.addAll(object == null ? [] : constraints.validate(object).collect { "$it.propertyPath $it.message".toString() })
            object
        } catch (IOException error) {
            faults << error.message
            null
        }
    }

    def request = read(exchange.request, ObjectRequest, Class.forName("${home}.request.$requestName"))
    def validator = "${home}.validator.${requestName}Validator"
    if (request != null && getClass().classLoader.getResource(validator.replace('.', '/') + '.class')) {
        faults << Class.forName(validator).validate(request)
    }

    responseName = responseName == null ? 'response.' + requestName.replace('Request', 'Response') : responseName
    def responseClass = responseName ? Class.forName("${home}.$responseName") : Void
    if (mapper.readTree(exchange.response).get('status').asText() == 'ERROR') {
        responseClass = io.getlime.core.rest.model.base.entity.Error
    }
    def response = read(exchange.response, ObjectResponse, responseClass)
    [faults: faults.findAll(), response: response]
}
println mapper.writeValueAsString(verdicts)
