rules:
  - {name: no single theft gets in, domain: customers, credentials: 2}
  - {name: each payment is confirmed, level: payment, factors: 1, fresh: true}
  - {name: the terms are accepted, domain: customers, through: [Terms]}
