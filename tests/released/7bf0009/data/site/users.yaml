recordKeys: {test: "file://record.key"}
credentialPolicies:
  lasting: {limitSoft: 3, blockDuration: 0, checkHistoryCount: 2}
credentialDefinitions:
  password: {policy: lasting, encryption: true}
