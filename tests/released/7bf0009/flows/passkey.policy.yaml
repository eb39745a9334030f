rules:
  - name: two factors for the wallet
    domain: wallet
    factors: 2
