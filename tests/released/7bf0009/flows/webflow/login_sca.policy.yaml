rules:
  - name: every login has two factors and consent
    factors: 2
    through: [login_sca/CONSENT]
