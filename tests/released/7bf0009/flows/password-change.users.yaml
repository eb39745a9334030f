# Give this file to `authgraph user` too, with --definitions.
credentialPolicies:
  staff:
    credentialLengthMin: 12
    allowUsername: false
    checkHistoryCount: 3
    rotationDays: 365
    limitSoft: 5
    limitHard: 50
credentialDefinitions:
  password: {policy: staff}
