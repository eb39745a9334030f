rules:
  - name: two factors
    factors: 2
