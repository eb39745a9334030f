rules:
  - name: every login has a factor
    factors: 1
  - name: strong means a password and a TAN
    level: auth.strong
    factors: 2
    through: [Tan]
