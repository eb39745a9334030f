rules:
  - {name: every login takes a password, domain: Members, factors: 1}
  - {name: so does the ledger's token, level: token.Ledger, factors: 1}
