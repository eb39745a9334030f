rules:
  - name: two factors for the portal
    domain: portal
    factors: 2
