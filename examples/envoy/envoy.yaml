# UNTRIED: no Envoy has run this file. Try each case in docs/deployment.md before you rely on it.
#
# An application behind authgraph, for the domain `bank` of flows/step-up.yaml. It asks through the
# Lua filter, since ext_authz appends the page's path and query to /verify, which refuses them.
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
                  request_headers_to_remove:
                    - forwarded
                    - remote-email
                    - remote-groups
                    - remote-name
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
                          metadata: {filter_metadata: {envoy.filters.http.lua: {public: true}}}
                        - match: {safe_regex: {regex: '/oauth2/.*|/\.well-known/(openid-configuration|oauth-authorization-server)'}}
                          route: {cluster: authgraph, timeout: 60s}
                          metadata: {filter_metadata: {envoy.filters.http.lua: {public: true}}}
                        - match: {prefix: /payments, case_sensitive: false}
                          route: {cluster: application}
                          metadata: {filter_metadata: {envoy.filters.http.lua: {query: "?level=auth.strong"}}}
                        - match: {prefix: /}
                          route: {cluster: application}
                http_filters:
                  - name: envoy.filters.http.lua
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.lua.v3.Lua
                      default_source_code:
                        inline_string: |
                          -- Gives the refusal, if there is one.
                          local function ask(handle)
                            local headers, route = handle:headers(), handle:metadata()
                            if route:get("public") then return end
                            local answer = handle:httpCall("authgraph", {
                              [":method"] = "GET",
                              [":path"] = "/verify/bank" .. (route:get("query") or ""),
                              [":authority"] = "authgraph",
                              cookie = headers:get("cookie") or "",
                              ["x-original-url"] = "https://" .. headers:get(":authority") .. headers:get(":path"),
                            }, "", 10000)
                            if answer[":status"] == "401" then
                              return {[":status"] = "302", location = answer.location}
                            end
                            assert(answer[":status"] == "200")
                            for _, name in ipairs({"remote-user", "remote-level", "remote-roles"}) do
                              headers:replace(name, answer[name] or "")
                            end
                          end

                          -- Envoy goes on after an error in a script, so each one is caught.
                          function envoy_on_request(handle)
                            local worked, refusal = pcall(ask, handle)
                            if not worked then refusal = {[":status"] = "503"} end
                            if refusal then handle:respond(refusal, "") end
                          end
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
