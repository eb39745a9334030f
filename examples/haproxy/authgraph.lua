-- `http-request lua.authgraph URL` asks authgraph's /verify about the request.
--
-- Allowed: sets the Remote-* headers and txn.authgraph_allowed.
-- Denied:  sets txn.authgraph_login to where the browser must go.
-- After any error it sets neither.

local IDENTITY = {
  "remote-user", "remote-level", "remote-roles", "remote-roles-omitted", "remote-name", "remote-email", "remote-token",
}

local function first(values)
  return values and values[0]
end

core.register_action("authgraph", { "http-req" }, function(txn, url)
  local asked = txn.http:req_get_headers()
  local headers = { ["x-original-url"] = { "https://" .. txn.sf:req_fhdr("host") .. txn.sf:pathq() } }
  if asked.cookie then
    headers.cookie = { table.concat(asked.cookie, "; ", 0) }
  end

  local answer = core.httpclient():get({ url = url, headers = headers, timeout = 10000 })
  if answer.status == 200 then
    for _, name in ipairs(IDENTITY) do
      if answer.headers[name] then
        txn.http:req_set_header(name, first(answer.headers[name]))
      end
    end
    txn:set_var("txn.authgraph_allowed", true)
  elseif answer.status == 401 then
    txn:set_var("txn.authgraph_login", first(answer.headers.location))
  end
end, 1)
