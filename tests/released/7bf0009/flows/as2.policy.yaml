rules:
  - name: a message is checked and delivered before it counts
    domain: as2
    factors: 1
    through: [Check, Deliver]
