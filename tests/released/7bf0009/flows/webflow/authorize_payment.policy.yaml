rules:
  - name: every payment needs two factors
    factors: 2
