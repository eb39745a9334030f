# UNTRIED: no Traefik has run this file. Try each case in docs/deployment.md before you rely on it.
#
# An application behind authgraph, for the domain `bank` of flows/step-up.yaml. It is for the file
# provider of Traefik 3, with an entry point called `websecure`.
#
# Unlike the tested examples it does not refuse ambiguous paths such as /a/..;/payments, does not
# hide the session cookie from the application, and drops only the headers that it lists.
http:
  routers:
    login:
      rule: >-
        Host(`app.example.com`) && (PathPrefix(`/auth/`) || PathPrefix(`/oauth2/`)
        || Path(`/.well-known/openid-configuration`) || Path(`/.well-known/oauth-authorization-server`))
      priority: 30
      entryPoints: [websecure]
      tls: {}
      middlewares: [drop-forged, limit-rate]
      service: authgraph
    payments:
      rule: Host(`app.example.com`) && PathRegexp(`(?i)^/+payments`)
      priority: 20
      entryPoints: [websecure]
      tls: {}
      middlewares: [drop-forged, verify-strong]
      service: application
    application:
      rule: Host(`app.example.com`)
      priority: 10
      entryPoints: [websecure]
      tls: {}
      middlewares: [drop-forged, verify]
      service: application

  middlewares:
    drop-forged:
      headers:
        # An empty value removes the header.
        customRequestHeaders:
          Remote-User: ""
          Remote-Level: ""
          Remote-Roles: ""
          Remote_User: ""
          Remote_Level: ""
          Remote_Roles: ""
          Remote-Token: ""
          Remote-Groups: ""
          Remote-Name: ""
          Remote-Email: ""
          X-Original-URL: ""
          X-Original-URI: ""
          X-Rewrite-URL: ""
    limit-rate:
      rateLimit: {average: 10, burst: 50}
    verify:
      forwardAuth:
        address: http://127.0.0.1:8991/verify/bank?redirect=true
        authRequestHeaders: [Cookie]
        authResponseHeaders: [Remote-User, Remote-Level, Remote-Roles]
    verify-strong:
      forwardAuth:
        address: http://127.0.0.1:8991/verify/bank?redirect=true&level=auth.strong
        authRequestHeaders: [Cookie]
        authResponseHeaders: [Remote-User, Remote-Level, Remote-Roles]

  services:
    authgraph:
      loadBalancer:
        servers: [{url: "http://127.0.0.1:8991"}]
    application:
      loadBalancer:
        servers: [{url: "http://127.0.0.1:8080"}]
