# Receives AS2 messages at /auth/as2, and stores each payload in a folder. See docs/as2.md.
# Put in your name and partners, with their certificates and passwords.
domains:
  as2:
    entry: Check
    statelessAuth: true
states:
  Check:
    class: as2-check
    properties:
      as2To: EXAMPLE
      # Add your own key, to decrypt messages and sign receipts:
      # certificate: example.crt
      # privateKey: example.key

      # Known by its name and signature.
      partner.acme.as2From: ACME
      partner.acme.mls: true
      partner.acme.certificate: acme.crt

      # Known by its password. It cannot sign.
      partner.corner-shop.as2From: SHOP
      partner.corner-shop.username: shop
      partner.corner-shop.password: env://SHOP_PASSWORD
      partner.corner-shop.requireSignature: false
    results: {ok: Deliver, failed: Failed}
  Deliver:
    class: as2-deliver
    properties: {directory: received}
    results: {ok: Done, failed: Failed}
  Done: {class: done}
  Failed: {class: error}
