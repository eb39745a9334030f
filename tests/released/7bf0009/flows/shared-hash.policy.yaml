rules:
  - name: only a partner's word logs in
    domain: partners
    factors: 1
    through: [HandOff]
