# An application behind authgraph, for the domain `bank` of flows/step-up.yaml.
# Copy this file and traefik.yaml to /etc/traefik/. See docs/deployment.md.
#
# Traefik cannot take one cookie out of a request, so the application gets the session cookie.

tls:
  certificates:
    - certFile: /etc/ssl/certs/app.example.com.pem
      keyFile: /etc/ssl/private/app.example.com.key

http:
  routers:
    # Paths that Traefik and an application may read differently, as in /a/..;/payments. Such a
    # path could match a weak router here and reach a strong page there.
    ambiguous:
      rule: >-
        Host(`app.example.com`)
        && PathRegexp(`(?i);|%3b|\x5c|%5c|\x00|%00|(/|%2f)(\.|%2e){1,2}(/|%2f|$)`)
      priority: 40
      entryPoints: [websecure]
      tls: {}
      middlewares: [refuse]
      service: noop@internal

    # The login pages, and OAuth. Remove its paths if the application has such paths itself.
    login:
      rule: >-
        Host(`app.example.com`) && (PathPrefix(`/auth/`) || PathPrefix(`/oauth2/`)
        || Path(`/.well-known/openid-configuration`) || Path(`/.well-known/oauth-authorization-server`))
      priority: 30
      entryPoints: [websecure]
      tls: {}
      middlewares: [headers, limit-rate]
      service: authgraph

    # Step-up. In any letter case, since the application may not tell them apart.
    strong:
      rule: Host(`app.example.com`) && PathRegexp(`(?i)^(/|%2f)+payments`)
      priority: 20
      entryPoints: [websecure]
      tls: {}
      middlewares: [headers, verify-strong]
      service: application

    # Traefik runs on without a router that has a mistake, so this one must match neither the
    # strong paths nor the ambiguous ones.
    weak:
      rule: >-
        Host(`app.example.com`) && !PathRegexp(`(?i)^(/|%2f)+payments`)
        && !PathRegexp(`(?i);|%3b|\x5c|%5c|\x00|%00|(/|%2f)(\.|%2e){1,2}(/|%2f|$)`)
      priority: 10
      entryPoints: [websecure]
      tls: {}
      middlewares: [headers, verify-weak]
      service: application

  middlewares:
    # No client has this address.
    refuse:
      ipAllowList: {sourceRange: [0.0.0.0/32], rejectStatusCode: 400}

    headers:
      headers:
        stsSeconds: 31536000
        # An empty value drops the header.
        customRequestHeaders:
          Forwarded: ""

    # For a router that leads to the application with no login. No forwardAuth drops these there.
    public:
      headers:
        customRequestHeaders:
          Remote-User: ""
          Remote_User: ""
          Remote.User: ""
          Remote-Level: ""
          Remote_Level: ""
          Remote.Level: ""
          Remote-Roles: ""
          Remote_Roles: ""
          Remote.Roles: ""
          Remote-Roles-Omitted: ""
          Remote_Roles_Omitted: ""
          Remote.Roles.Omitted: ""
          Remote-Name: ""
          Remote_Name: ""
          Remote.Name: ""
          Remote-Email: ""
          Remote_Email: ""
          Remote.Email: ""
          Remote-Token: ""
          Remote_Token: ""
          Remote.Token: ""
          Remote-Groups: ""
          Remote_Groups: ""
          Remote.Groups: ""

    limit-rate:
      rateLimit: {average: 10, burst: 50}

    # With `redirect=true`, since Traefik hands a refusal to the browser as it is.
    verify-weak:
      forwardAuth: &verify
        address: http://127.0.0.1:8991/verify/bank?redirect=true
        authRequestHeaders: [Cookie]
        # Drops each of the client's headers that matches, and then copies authgraph's. That
        # includes Remote_User, which many frameworks would read as Remote-User. Some take the
        # path from the other two, and so would serve another page than was checked.
        authResponseHeadersRegex: (?i)^(remote|x.original|x.rewrite)
        trustForwardHeader: false
        maxResponseBodySize: 65536
    # Add &max_age=300 to ask for the step-up again after five minutes.
    verify-strong:
      forwardAuth:
        <<: *verify
        address: http://127.0.0.1:8991/verify/bank?redirect=true&level=auth.strong

  services:
    authgraph:
      loadBalancer:
        servers: [{url: "http://127.0.0.1:8991"}]
        serversTransport: authgraph
    # Only Traefik may be able to reach it, since it believes the Remote-* headers.
    application:
      loadBalancer:
        servers: [{url: "http://127.0.0.1:8080"}]

  serversTransports:
    authgraph:
      # Shorter than authgraph's --client-timeout, so that Traefik closes first.
      forwardingTimeouts: {idleConnTimeout: 20s}
