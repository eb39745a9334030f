# Traefik's static configuration, for the routes in dynamic.yaml.
# Copy both files to /etc/traefik/. See docs/deployment.md.

global:
  checkNewVersion: false
  sendAnonymousUsage: false

entryPoints:
  web:
    address: ":80"
    http:
      redirections:
        entryPoint: {to: websecure}
  websecure:
    address: ":443"
    http:
      # So that dynamic.yaml sees /a/../payments, and refuses it. Remove this line if the entry
      # point serves other sites too: Traefik then routes and passes on /payments.
      sanitizePath: false
      # Or the application would get ?a=1;b=2 as ?a=1&b=2.
      encodeQuerySemicolons: true

providers:
  file:
    filename: /etc/traefik/dynamic.yaml
