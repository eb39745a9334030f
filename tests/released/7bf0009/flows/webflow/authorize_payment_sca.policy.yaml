rules:
  - name: every payment needs two factors
    factors: 2
  - name: signing in approves no payment
    through: [authorize_payment_sca/APPROVAL_SCA]
