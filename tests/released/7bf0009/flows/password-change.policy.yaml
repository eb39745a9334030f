rules:
  - name: a password for the portal
    domain: portal
    factors: 1
