rules:
  - name: every login has a password and consent
    factors: 1
    through: [login/USERNAME_PASSWORD_AUTH, login/CONSENT]
