rules:
  - name: two factors for every login
    factors: 2
  - name: strong means the phone
    level: auth.strong
    through: [Phone]
