-- Asks for one page with each cookie of a file in turn. Arguments: the host and the file.
local requests, last = {}, 0

function init(arguments)
  for cookie in io.lines(arguments[2]) do
    requests[#requests + 1] = wrk.format("GET", nil, { Host = arguments[1], Cookie = cookie })
  end
  -- Runs that are too short for all cookies must not all use the same ones.
  math.randomseed(os.time())
  last = math.random(#requests)
end

function request()
  last = last % #requests + 1
  return requests[last]
end

function done(summary, latency)
  require("summary")(summary, latency, summary.requests, 0)
end
