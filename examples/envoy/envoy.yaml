# UNTRIED: no Envoy has run this file. Try each case in docs/deployment.md before you rely on it.
#
# An application behind authgraph, for the domain `bank` of flows/step-up.yaml.
#
# ext_authz appends the page's path and query to its `path_prefix`, so the demand stands in that
# prefix, after `;`. Each demand is a filter. A route passes all of them unless it turns some off.
#
# Unlike the tested examples it limits no rate, and does not hide the session cookie from the
# application.
static_resources:
  listeners:
    - address:
        socket_address: {address: 0.0.0.0, port_value: 443}
      filter_chains:
        - transport_socket:
            name: envoy.transport_sockets.tls
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.DownstreamTlsContext
              common_tls_context:
                tls_certificates:
                  - certificate_chain: {filename: /etc/ssl/certs/app.example.com.pem}
                    private_key: {filename: /etc/ssl/private/app.example.com.key}
          filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: site
                use_remote_address: true
                normalize_path: true
                merge_slashes: true
                path_with_escaped_slashes_action: REJECT_REQUEST
                common_http_protocol_options: {headers_with_underscores_action: DROP_HEADER}
                route_config:
                  # This comes after ext_authz, so it cannot name a header that /verify sends.
                  request_headers_to_remove:
                    - forwarded
                    - remote-groups
                    - remote-token
                    - x-forwarded-host
                    - x-original-uri
                    - x-original-url
                    - x-real-ip
                    - x-rewrite-url
                  virtual_hosts:
                    - name: site
                      domains: [app.example.com]
                      routes:
                        - match: {safe_regex: {regex: "(?i).*(;|%3b).*"}}
                          direct_response: {status: 400}
                        - match: {prefix: /auth/}
                          route: {cluster: authgraph, timeout: 60s}
                          typed_per_filter_config:
                            verify_weak: &skip
                              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                              disabled: true
                            verify_strong: *skip
                        - match: {safe_regex: {regex: '/oauth2/.*|/\.well-known/(openid-configuration|oauth-authorization-server)'}}
                          route: {cluster: authgraph, timeout: 60s}
                          typed_per_filter_config: {verify_weak: *skip, verify_strong: *skip}
                        - match: {prefix: /payments, case_sensitive: false}
                          route: {cluster: application}
                          typed_per_filter_config: {verify_weak: *skip}
                        - match: {prefix: /}
                          route: {cluster: application}
                          typed_per_filter_config: {verify_strong: *skip}
                http_filters:
                  # Runs first and on every route, so a public one gets no forged header either.
                  - name: envoy.filters.http.header_mutation
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.header_mutation.v3.HeaderMutation
                      mutations:
                        request_mutations:
                          - remove: remote-user
                          - remove: remote-level
                          - remove: remote-roles
                          - remove: remote-roles-omitted
                          - remove: remote-name
                          - remove: remote-email
                          # PHP reads a dot as it reads a hyphen.
                          - remove: remote.user
                          - remove: remote.level
                          - remove: remote.roles
                          - remove: remote.name
                          - remove: remote.email
                  # With `redirect=true`, since Envoy hands a refusal to the browser as it is.
                  - name: verify_weak
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      transport_api_version: V3
                      status_on_error: {code: ServiceUnavailable}
                      allowed_headers: &asked
                        patterns: [{exact: cookie}, {exact: x-forwarded-proto}]
                      http_service:
                        path_prefix: /verify/bank;redirect=true
                        server_uri: &authgraph {uri: "http://127.0.0.1:8991", cluster: authgraph, timeout: 10s}
                        # Each replaces what the client sent.
                        authorization_response: &identity
                          allowed_upstream_headers: {patterns: [{prefix: remote-}]}
                  # Add ;max_age=300 to its prefix to ask for the step-up again after five minutes.
                  - name: verify_strong
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      transport_api_version: V3
                      status_on_error: {code: ServiceUnavailable}
                      allowed_headers: *asked
                      http_service:
                        path_prefix: /verify/bank;redirect=true;level=auth.strong
                        server_uri: *authgraph
                        authorization_response: *identity
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
  clusters:
    - name: authgraph
      connect_timeout: 5s
      load_assignment:
        cluster_name: authgraph
        endpoints:
          - lb_endpoints:
              - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8991}}}
    - name: application
      connect_timeout: 5s
      load_assignment:
        cluster_name: application
        endpoints:
          - lb_endpoints:
              - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8080}}}
