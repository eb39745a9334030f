-- Redis runs a script with nothing in between, and logs its writes as one transaction.
--
-- A record's name is its kind, a zero byte and its id. It is stored as 16 hex digits of version,
-- the microsecond of its expiry or nothing, a colon and the value. Redis's own expiry is not used,
-- since the time is the caller's.
local schema, records, by_name, by_expiry = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local operation, known_schema, now = ARGV[1], ARGV[2], tonumber(ARGV[3])

local found_schema = redis.call('GET', schema)
if found_schema and found_schema ~= known_schema then
  return redis.error_reply('SCHEMA a newer authgraph has given it schema version ' .. found_schema
    .. ', and this one knows ' .. known_schema)
end

local function expiry(record)
  return string.match(record, '^([^:]+):', 17)
end

local function live(name)
  local record = redis.call('HGET', records, name)
  if record and (not expiry(record) or tonumber(expiry(record)) > now) then
    return record
  end
end

local function put(name, record)
  redis.call('HSET', records, name, record)
  redis.call('ZADD', by_name, 0, name)
  if expiry(record) then
    redis.call('ZADD', by_expiry, expiry(record), name)
  else
    redis.call('ZREM', by_expiry, name)
  end
end

local function delete(name)
  redis.call('HDEL', records, name)
  redis.call('ZREM', by_name, name)
  redis.call('ZREM', by_expiry, name)
end

local operations = {}

function operations.open() end

-- Each write is a name, an expectation, and a record or else `delete` or `keep`.
function operations.commit()
  for i = 4, #ARGV, 3 do
    if ARGV[i + 1] ~= 'anything' then
      local record = live(ARGV[i])
      if ARGV[i + 1] ~= (record and string.sub(record, 1, 16) or 'absent') then
        return 0
      end
    end
  end
  if not found_schema then
    redis.call('SET', schema, known_schema)
  end
  for i = 4, #ARGV, 3 do
    if ARGV[i + 2] == 'delete' then
      delete(ARGV[i])
    elseif ARGV[i + 2] ~= 'keep' then
      put(ARGV[i], ARGV[i + 2])
    end
  end
  return 1
end

-- The names between two bounds, each with its record, live or not.
function operations.scan()
  local found = {}
  for i, name in ipairs(redis.call('ZRANGEBYLEX', by_name, ARGV[4], ARGV[5], 'LIMIT', 0, ARGV[6])) do
    found[i] = {name, redis.call('HGET', records, name)}
  end
  return found
end

function operations.sweep()
  local names = redis.call('ZRANGEBYSCORE', by_expiry, '-inf', ARGV[3], 'LIMIT', 0, ARGV[4])
  for _, name in ipairs(names) do
    delete(name)
  end
  return #names
end

return operations[operation]()
