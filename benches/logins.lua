-- Whole logins, with one connection for each thread: get the form, post it, and count a redirect
-- that sets a cookie. Arguments: the host, the fields and the number of users; and to keep the
-- cookies, a file and how many each thread is to make.
local threads = {}
local host, fields, users, file, wanted, token
passed, failed = 0, 0

function setup(thread)
  threads[#threads + 1] = thread
  thread:set("seed", os.time() * 100 + #threads)
end

function init(arguments)
  host, fields, users = arguments[1], arguments[2], tonumber(arguments[3])
  math.randomseed(seed)
  if arguments[4] then
    file, wanted = assert(io.open(arguments[4], "a")), tonumber(arguments[5])
    file:setvbuf("line")
  end
end

function request()
  local headers = { Host = host, Accept = "text/html" }
  if not token then
    return wrk.format("GET", nil, headers)
  end
  headers["Content-Type"] = "application/x-www-form-urlencoded"
  local body = fields:gsub("{(%a+)}", { user = math.random(users) - 1, token = token })
  return wrk.format("POST", nil, headers, body)
end

function response(status, headers, body)
  if not token then
    local start = body:find('name="token"', 1, true)
    token = start and body:match('value="([^"]*)"', start) or ""
    failed = failed + (status == 200 and 0 or 1)
    return
  end
  token = nil
  local cookie = (headers["Set-Cookie"] or headers["set-cookie"] or ""):match("^%a+=[^;][^;]+")
  if not cookie or (status ~= 302 and status ~= 303) then
    failed = failed + 1
    return
  end
  passed = passed + 1
  if file then
    file:write(cookie .. "\n")
    if passed >= wanted then wrk.thread:stop() end
  end
end

function done(summary, latency)
  local count, wrong = 0, 0
  for _, thread in ipairs(threads) do
    count, wrong = count + thread:get("passed"), wrong + thread:get("failed")
  end
  require("summary")(summary, latency, count, wrong)
end
