rules:
  - name: every login has the directory's password
    factors: 1
    through: [Directory]
  - name: strong means a password and a TAN
    level: auth.strong
    factors: 2
    through: [Tan]
