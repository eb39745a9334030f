rules:
  - name: two factors for the office
    domain: office
    factors: 2
